//! What every screen is framed by: a toolbar, a status bar, and the cutting of the rest into parts.

use egui::{Rect, pos2};
use isoline_render::Color;

use super::canvas::{Canvas, Ink};
use super::theme;

pub const TOOLBAR_PT: f32 = 38.0;
pub const STATUS_BAR_PT: f32 = 26.0;
const STATUS_SIZE_PT: f32 = 12.0;
const STATUS_SPACING_PT: f32 = 22.0;

pub fn cut_top(area: &mut Rect, height: f32) -> Rect {
    let (cut, rest) = area.split_top_bottom_at_y((area.top() + height).round());
    *area = rest;
    cut
}

pub fn cut_bottom(area: &mut Rect, height: f32) -> Rect {
    let (rest, cut) = area.split_top_bottom_at_y((area.bottom() - height).round());
    *area = rest;
    cut
}

pub fn cut_right(area: &mut Rect, width: f32) -> Rect {
    let (rest, cut) = area.split_left_right_at_x((area.right() - width).round());
    *area = rest;
    cut
}

/// `state` is on the right. Those of `fields` that fit run from the left.
pub fn status_bar(canvas: &mut Canvas, area: Rect, fields: &[(String, Color)], (state, color): &(String, Color)) {
    canvas.fill(area, theme::SURFACE);
    let y = area.center().y;
    canvas.text(state, pos2(area.right() - 12.0, y), Ink::new(STATUS_SIZE_PT, *color).right());
    let (mut x, limit) =
        (area.left() + 12.0, area.right() - canvas.text_width(state, STATUS_SIZE_PT) - STATUS_SPACING_PT);
    for (text, color) in fields {
        let width = canvas.text_width(text, STATUS_SIZE_PT);
        if x + width <= limit {
            canvas.text(text, pos2(x, y), Ink::new(STATUS_SIZE_PT, *color));
            x += width + STATUS_SPACING_PT;
        }
    }
}
