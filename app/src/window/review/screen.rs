//! Lays out the review screen, and draws its parts.

use egui::{Rect, Ui, pos2};
use isoline_monitor::{StudyRequest, TileKey};

use super::layout::{self, Layout, Pane};
use super::palette::{self, Palette};
use super::pointer::Sheet;
use super::{Review, STANDARD_SPEED_MM_S, Switch, Tab};
use crate::window::canvas::Canvas;
use crate::window::frame::{self, STATUS_BAR_PT, TOOLBAR_PT, cut_bottom, cut_right, cut_top};
use crate::window::message::Message;
use crate::window::settings::Settings;
use crate::window::strip::PULSE_MM;
use crate::window::{format, ports, theme, widgets};

const LABELS_PT: f32 = 78.0;
const AXIS_PT: f32 = 22.0;
/// Single samples are at hand for the crosshair and calipers while no more than this many are in view.
const MOST_HELD_SAMPLES: u64 = 100_000;

impl Review {
    /// Gives the area of the traces, with `banner_pt` left free at its top.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        canvas: &mut Canvas,
        settings: &Settings,
        banner_pt: f32,
        out: &mut Vec<Message>,
    ) -> Rect {
        let palette = if settings.paper { &palette::PAPER } else { &palette::DARK };
        canvas.clear(palette.ground);
        let mut area = ui.ctx().content_rect();
        let window = area.size();
        let (toolbar, status_bar) = (cut_top(&mut area, TOOLBAR_PT), cut_bottom(&mut area, STATUS_BAR_PT));
        let overview = cut_top(&mut area, (window.y * 0.1).clamp(64.0, 104.0));
        let panel = self.tab.map(|_| cut_right(&mut area, (window.x * 0.27).clamp(300.0, 460.0)));
        let trends = (self.tab == Some(Tab::Exercise)).then(|| cut_bottom(&mut area, window.y * 0.42));
        let spectrogram = self.is_on(Switch::Spectrogram).then(|| cut_bottom(&mut area, (window.y * 0.2).max(100.0)));

        let paper = self.show_paper(ui, canvas, area.with_min_y(area.top() + banner_pt), palette, out);
        canvas.fill(toolbar, theme::SURFACE);
        self.show_toolbar(ui, toolbar, settings, out);
        self.show_overview(ui, canvas, overview, out);
        spectrogram.into_iter().for_each(|pane| self.draw_spectrogram(canvas, pane.with_min_x(paper.left()), palette));
        trends.into_iter().for_each(|pane| self.show_exercise_trends(ui, canvas, pane, out));
        panel.into_iter().for_each(|panel| self.show_panel(ui, canvas, panel, palette, out));
        self.draw_status_bar(canvas, status_bar);

        let request = StudyRequest {
            subject: self.tab.and_then(|tab| Some((tab.subject()?, self.studied(tab)))),
            spectrogram: spectrogram.map(|_| self.view.samples(self.browser.samples())),
            exercise: trends.map(|_| self.document.exercise_inputs()),
            lane: self.lane,
            filter: self.filter,
            revision: self.document.revision(),
        };
        self.browser.ask_study(request, self.document.findings());
        area
    }

    fn show_paper(
        &mut self,
        ui: &Ui,
        canvas: &mut Canvas,
        mut area: Rect,
        palette: &Palette,
        out: &mut Vec<Message>,
    ) -> Rect {
        let axis = cut_bottom(&mut area, if self.layout == Layout::Page { 4.0 } else { AXIS_PT });
        let ruled = area.with_min_x(area.left() + if self.layout == Layout::Sheet { 0.0 } else { LABELS_PT });
        let paper = ruled.with_min_x(ruled.left() + PULSE_MM * canvas.mm);
        if paper.width() < 40.0 || paper.height() < 40.0 {
            return paper;
        }
        let panes = self.arrange(paper, canvas.mm);
        self.want_tiles(&panes, canvas.scale);
        // The grid moves with the trace.
        let scrolled = (self.view.start * self.view.per_sample).rem_euclid(5.0 * f64::from(canvas.mm)) as f32;
        canvas.grid(ruled, pos2(paper.left() - scrolled, paper.top()), palette.grid);

        let pens = self.draw_traces(canvas, paper, &panes, palette);
        for (pane, pen) in panes.iter().zip(&pens) {
            let rows = if self.layout == Layout::Stacked { paper.y_range() } else { pane.area.y_range() };
            self.annotate(canvas, pane, rows, palette);
            self.draw_lane_label(canvas, pane, pen, area.left(), palette);
            self.draw_calipers(canvas, pane, pen, palette);
        }
        if let Some(last) = panes.last().filter(|_| self.layout != Layout::Page) {
            self.draw_time_axis(canvas, last, axis.top(), palette);
        }
        self.pointed_at = None;
        self.listen(ui, canvas, &Sheet { paper, panes: &panes, pens: &pens }, palette, out);
        paper
    }

    fn arrange(&mut self, paper: Rect, mm: f32) -> Vec<Pane> {
        let mut shown: Vec<_> = (0..self.looks.len()).filter(|&lane| self.looks[lane].shown).collect();
        shown.extend(shown.is_empty().then_some(self.lane));
        let (panes, length_pt) = layout::arrange(self.layout, paper, mm, self.browser.lanes(), &shown, self.lane);
        let len = self.browser.samples();
        self.view.resize(length_pt, len);
        self.mm = mm;
        if let Some(opening) = self.opening.take() {
            self.set_speed(STANDARD_SPEED_MM_S);
            let usual_start = if self.browser.is_growing() { len as f64 } else { 0.0 };
            self.view.start = opening.at_s.map_or(usual_start, |at_s| at_s * self.rate_hz);
            let span = opening.span_s.map(|span_s| span_s * self.rate_hz);
            if let Some(span) = span.or(self.header.stream.leads.is_empty().then_some(f64::MAX)) {
                self.view.show(self.view.start..self.view.start + span.min(len.max(1) as f64));
            }
        }
        self.view.keep_within(len);
        // The sheet's four columns share a short recording.
        let recorded_pt = (len as f64 * self.view.per_sample) as f32;
        if self.layout == Layout::Sheet && recorded_pt < paper.width() {
            let paper = paper.with_max_x(paper.left() + recorded_pt);
            return layout::arrange(self.layout, paper, mm, self.browser.lanes(), &shown, self.lane).0;
        }
        panes
    }

    /// What is in view comes first, then what a small move would bring into it.
    fn want_tiles(&mut self, panes: &[Pane], scale: f32) {
        let len = self.browser.samples();
        let shown = self.view.samples(len);
        let margin =
            if self.drag.is_some() || self.is_on(Switch::Play) { (shown.end - shown.start) / 2 } else { 0 } + 2;
        let near = shown.start.saturating_sub(margin)..(shown.end + margin).min(len);
        let single =
            if shown.end - shown.start <= MOST_HELD_SAMPLES && !panes.is_empty() { shown.clone() } else { 0..0 };
        let keys = self.tiles_for(shown, scale).chain(self.tiles_for(near, scale));
        self.browser.want(keys.chain(TileKey::covering(single, 1.0, self.filter)));
    }

    fn draw_status_bar(&self, canvas: &mut Canvas, area: Rect) {
        let shown = self.view.samples(self.browser.samples());
        let is_filtered = self.tiles_for(0..1, canvas.scale).all(|key| key.filter == self.filter);
        let filter = match widgets::filter_label(self.filter) {
            _ if !is_filtered => "unfiltered at this zoom".into(),
            label if self.filter != Default::default() => label + ", zero phase",
            label => label,
        };
        let clock = self.header.start_time.as_ref().and_then(|start| {
            let time = start
                .checked_add(jiff::SignedDuration::try_from_secs_f64(shown.start as f64 / self.rate_hz).ok()?)
                .ok()?;
            Some(time.strftime("%Y-%m-%d %H:%M:%S").to_string())
        });
        let mut fields = vec![(crate::window::files::name(&self.path), theme::TEXT)];
        let is_simulated = ports::is_simulated(&self.header.stream.device);
        fields.extend(is_simulated.then(|| ("simulated".into(), theme::AMBER)));
        let span = format!(
            "{} of {}",
            format::duration((shown.end - shown.start) as f64 / self.rate_hz),
            format::clock(self.duration_s())
        );
        let details = [Some(span), Some(format!("{} mm/s", format::short(self.speed_mm_s()))), Some(filter), clock];
        fields.extend(details.into_iter().flatten().map(|text| (text, theme::MUTED)));

        let state = match (self.browser.progress(), self.document.progress()) {
            (Some(share), _) => (format!("Reading, {:.0} %", share * 100.0), theme::BLUE),
            (None, Some(percent)) => (format!("Analysing, {percent} %"), theme::BLUE),
            _ if self.is_temporary => ("Not recorded: export it to keep it".into(), theme::AMBER),
            _ if !self.document.is_saved() && self.browser.is_growing() => {
                ("Edits are saved when the recording ends".into(), theme::AMBER)
            }
            _ if !self.document.is_saved() => ("Edits are not saved yet".into(), theme::AMBER),
            _ if self.browser.is_growing() => ("Still recording".into(), theme::RED),
            _ if self.document.history() != [false; 2] => ("Edits are saved".into(), theme::MUTED),
            _ => (format!("{} beats", self.document.findings().beats.len()), theme::MUTED),
        };
        frame::status_bar(canvas, area, &fields, &state);
    }
}
