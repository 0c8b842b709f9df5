//! Beats of like shape, summed into one picture each. A whole group can be stepped through, relabelled or deleted.

use egui::{Id, Pos2, Rect, Sense, Ui, pos2, vec2};
use isoline_render::HitMap;
use isoline_review::{BeatGroup, Edit};
use isoline_signal::BeatClass;

use super::context::Context;
use super::message::ReviewMessage as Do;
use crate::window::canvas::{Canvas, Ink, Pen};
use crate::window::extent::Extent;
use crate::window::message::Message;

/// The ids from here on differ from those of the live overlay.
const FIRST_PICTURE_ID: u64 = 1000;

#[derive(Default)]
pub struct GroupPictures {
    /// The pictures were made for the study of this number, and for tiles of this size in pixels.
    made_for: (u64, [u32; 2]),
    hits: Vec<HitMap>,
}

/// Sums each group into a picture. All have one scale, so that sizes compare.
fn sum(canvas: &Canvas, groups: &[BeatGroup], tile: Rect) -> Vec<HitMap> {
    let usual =
        |group: &BeatGroup| Extent::usual(&group.examples.iter().filter_map(|cut| Extent::of(cut)).collect::<Vec<_>>());
    let extents: Vec<_> = groups.iter().map(|group| usual(group).unwrap_or_default()).collect();
    let tallest = extents.iter().take(4).map(Extent::span).fold(f32::MIN_POSITIVE, f32::max);
    let ([width, height], clip) = (canvas.pixel_size(tile), Rect::from_min_size(Pos2::ZERO, tile.size()));
    let picture = |(group, usual): (&BeatGroup, &Extent)| {
        let mut hits = HitMap::new(width, height);
        for cut in &group.examples {
            let baseline = Extent::of(cut).unwrap_or_default().level + (usual.low + usual.high) / 2.0 - usual.level;
            let per_unit = 0.75 * clip.height() / tallest.max(usual.span());
            let pen = Pen { clip, y: clip.center().y + 6.0, baseline, per_unit, color: Default::default() };
            hits.add(&canvas.trace_style(&pen, 0.0, clip.width() / cut.len() as f32), cut, 1.0);
        }
        hits
    };
    groups.iter().zip(&extents).map(picture).collect()
}

impl GroupPictures {
    pub fn show(&mut self, context: &Context, ui: &Ui, canvas: &mut Canvas, area: Rect, out: &mut Vec<Message>) {
        canvas.vertical_rule(area.left(), area.y_range(), context.palette.grid[1]);
        let Some(study) = context.browser.study().filter(|study| !study.groups.is_empty()) else { return };
        let hint = "Click for the next beat, right-click to relabel";
        canvas.text(hint, pos2(area.center().x, area.bottom() - 11.0), Ink::new(11.0, context.palette.faint).centred());
        let area = area.with_max_y(area.bottom() - 18.0).shrink(4.0);
        let columns = if study.groups.len() > 8 { 3 } else { 2 };
        let width = area.width() / columns as f32;
        let size = vec2(width, width.min(area.height() / study.groups.len().div_ceil(columns) as f32));
        let tile = |index: usize| {
            Rect::from_min_size(area.min + size * vec2((index % columns) as f32, (index / columns) as f32), size)
                .shrink(4.0)
        };
        let made_for = (study.number, canvas.pixel_size(tile(0)));
        if self.made_for != made_for {
            *self = Self { made_for, hits: sum(canvas, &study.groups, tile(0)) };
        }
        for (index, (group, hits)) in study.groups.iter().zip(&self.hits).enumerate() {
            let (tile, color) = (tile(index), context.palette.class(group.class));
            let is_current = context
                .selection
                .beat()
                .is_some_and(|beat| group.positions.binary_search_by(|it| it.total_cmp(&beat)).is_ok());
            let outline = [tile.left_top(), tile.right_top(), tile.right_bottom(), tile.left_bottom(), tile.left_top()];
            canvas.line(&outline, 1.0, if is_current { context.palette.accent } else { context.palette.grid[1] });
            let ink =
                if group.class == BeatClass::Normal { context.palette.trace(context.selected_lane) } else { color };
            canvas.persistence(FIRST_PICTURE_ID + index as u64, tile, hits, ink);
            // Of class Q, only paced beats have a group.
            let name =
                if group.class == BeatClass::Unknown { "Paced".into() } else { group.class.letter().to_string() };
            canvas.text(&name, tile.min + vec2(7.0, 12.0), Ink::new(13.0, color).bold());
            canvas.text(
                &group.positions.len().to_string(),
                tile.right_top() + vec2(-6.0, 12.0),
                Ink::new(11.5, context.palette.faint).right(),
            );

            let response = ui
                .interact(tile, Id::unique(("group", index)), Sense::CLICK)
                .on_hover_cursor(egui::CursorIcon::PointingHand);
            if response.clicked() {
                let after = group
                    .positions
                    .partition_point(|position| *position <= context.selection.beat().unwrap_or(context.view.start));
                let next = group.positions[after % group.positions.len()];
                out.extend([Do::Visit(next), Do::SelectBeat(Some(next))].map(Into::into));
            }
            response.context_menu(|ui| {
                for class in BeatClass::ALL {
                    let relabel = || Do::Edit(Edit::Relabel(group.positions.clone(), class)).into();
                    out.extend(ui.button(format!("All are {}", class.title().to_lowercase())).clicked().then(relabel));
                }
                out.extend(
                    ui.button("Delete all")
                        .clicked()
                        .then(|| Do::Edit(Edit::RemoveBeats(group.positions.clone())).into()),
                );
            });
        }
    }
}
