//! Small egui controls that the toolbar, panels and dialogs share.

use egui::{Button, ComboBox, IntoAtoms, Response, Ui};
use isoline_dsp::filter::{Band, FilterChoice, Notch};

/// A flat toolbar button, lit while `on`.
pub fn tool<'a>(ui: &mut Ui, on: bool, label: impl IntoAtoms<'a>, hint: &str) -> Response {
    ui.add(Button::selectable(on, label)).on_hover_text(hint)
}

/// A drop-down list. Gives the option that was clicked.
pub fn choose<T: Copy + PartialEq>(
    ui: &mut Ui,
    id: &str,
    width: f32,
    current: T,
    options: impl IntoIterator<Item = T>,
    label: impl Fn(T) -> String,
) -> Option<T> {
    let mut chosen = None;
    ComboBox::from_id_salt(id).width(width).height(420.0).selected_text(label(current)).show_ui(ui, |ui| {
        for option in options {
            if ui.selectable_label(option == current, label(option)).clicked() {
                chosen = Some(option);
            }
        }
    });
    chosen
}

pub fn band_label(band: Band) -> String {
    match band {
        Band::Off => "No filter",
        Band::Monitor => "Monitor, 0.5–40 Hz",
        Band::Diagnostic => "Diagnostic, 0.05–150 Hz",
    }
    .into()
}

pub fn notch_label(notch: Notch) -> String {
    match notch {
        Notch::Off => "No notch",
        Notch::Hz50 => "50 Hz notch",
        Notch::Hz60 => "60 Hz notch",
    }
    .into()
}

/// Short enough for a lane's label.
pub fn filter_label(filter: FilterChoice) -> String {
    let band = match filter.band {
        Band::Off => None,
        Band::Monitor => Some("0.5–40"),
        Band::Diagnostic => Some("0.05–150"),
    };
    match (band, filter.notch) {
        (None, Notch::Off) => "unfiltered".into(),
        (None, notch) => notch_label(notch),
        (Some(band), Notch::Off) => format!("{band} Hz"),
        (Some(band), Notch::Hz50) => format!("{band}, notch 50"),
        (Some(band), Notch::Hz60) => format!("{band}, notch 60"),
    }
}
