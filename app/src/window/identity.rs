//! What a desktop knows the window by.

use std::io::Cursor;

use egui::{IconData, ViewportBuilder};
use winit::window::WindowAttributes;

/// Wayland's app id and X11's class: the name of `assets/isoline.desktop`.
const APP_ID: &str = "isoline";
/// Made by `rsvg-convert --width 128 assets/isoline.svg`.
const ICON: &[u8] = include_bytes!("../../../assets/isoline.png");

/// Through egui, which knows what each window system wants.
pub fn attributes() -> WindowAttributes {
    let window = ViewportBuilder::default().with_title("Isoline").with_app_id(APP_ID);
    egui_winit::create_winit_window_attributes(&egui::Context::default(), window.with_icon(icon().unwrap_or_default()))
}

fn icon() -> Option<IconData> {
    let mut reader = png::Decoder::new(Cursor::new(ICON)).read_info().ok()?;
    let mut rgba = vec![0; reader.output_buffer_size()?];
    let frame = reader.next_frame(&mut rgba).ok()?;
    Some(IconData { rgba, width: frame.width, height: frame.height })
}
