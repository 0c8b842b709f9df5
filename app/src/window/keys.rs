//! The keys: one table serves both the keyboard and the list that `?` shows.

use egui::{Event, Key};

use super::dialogs::Dialog;
use super::message::{LaneEdit, Lanes, LiveMessage, Message};
use super::settings::Mode;

#[derive(Clone, Copy, PartialEq)]
enum Stroke {
    Plain(Key),
    /// With Ctrl, or ⌘ on a Mac.
    Command(Key),
}

pub struct Binding {
    pub label: &'static str,
    pub meaning: &'static str,
    actions: Vec<(Stroke, Message)>,
}

fn bind<const N: usize>(label: &'static str, meaning: &'static str, actions: [(Stroke, Message); N]) -> Binding {
    Binding { label, meaning, actions: actions.into() }
}

pub fn bindings() -> Vec<Binding> {
    use Message::*;
    use Stroke::{Command, Plain};
    let gain = |steps| Message::edit(Lanes::All, LaneEdit::StepGain(steps));
    let lead_gain = |steps| Message::edit(Lanes::Selected, LaneEdit::StepGain(steps));
    vec![
        bind("R", "Start or stop recording", [(Plain(Key::R), ToggleRecording)]),
        bind("Ctrl+R", "Record to a file of your choice", [(Command(Key::R), ChooseRecordingFile)]),
        bind("M", "Mark an event", [(Plain(Key::M), BeginMark)]),
        bind("Space", "Freeze the picture; recording goes on", [(Plain(Key::Space), Live(LiveMessage::ToggleFreeze))]),
        bind(
            "1  2  3",
            "Scroll, sweep, beat overlay",
            [
                (Plain(Key::Num1), SetMode(Mode::Scroll)),
                (Plain(Key::Num2), SetMode(Mode::Sweep)),
                (Plain(Key::Num3), SetMode(Mode::Overlay)),
            ],
        ),
        bind(
            "Left  Right",
            "Slower, faster sweep",
            [(Plain(Key::ArrowLeft), StepSpeed(-1)), (Plain(Key::ArrowRight), StepSpeed(1))],
        ),
        bind(
            "+  –",
            "Gain of every lead",
            [(Plain(Key::Plus), gain(1)), (Plain(Key::Equals), gain(1)), (Plain(Key::Minus), gain(-1))],
        ),
        bind("A", "Automatic gain", [(Plain(Key::A), Message::edit(Lanes::All, LaneEdit::Gain(None)))]),
        bind(
            "Up  Down",
            "Select a lead",
            [
                (Plain(Key::ArrowUp), Live(LiveMessage::StepSelection(-1))),
                (Plain(Key::ArrowDown), Live(LiveMessage::StepSelection(1))),
            ],
        ),
        bind(
            "PgUp  PgDn",
            "Gain of the selected lead",
            [(Plain(Key::PageUp), lead_gain(1)), (Plain(Key::PageDown), lead_gain(-1))],
        ),
        bind("L", "Lead settings", [(Plain(Key::L), Live(LiveMessage::TogglePanel))]),
        bind("S", "Spectrogram of the selected lead", [(Plain(Key::S), ToggleSpectrogram)]),
        bind("T", "Trends", [(Plain(Key::T), ToggleTrends)]),
        bind("W", "Wave marks on the selected lead", [(Plain(Key::W), ToggleWaveMarks)]),
        bind("B", "Beep at each beat", [(Plain(Key::B), ToggleBeep)]),
        bind("D", "Choose a device", [(Plain(Key::D), ChooseSource)]),
        bind("Ctrl+O  Ctrl+E", "Open a file, export", [(Command(Key::O), ChooseFile), (Command(Key::E), ChooseExport)]),
        bind("F  F11", "Full screen", [(Plain(Key::F), ToggleFullScreen), (Plain(Key::F11), ToggleFullScreen)]),
        bind(
            "?  F1",
            "This list",
            [(Plain(Key::Questionmark), ShowDialog(Dialog::Keys)), (Plain(Key::F1), ShowDialog(Dialog::Keys))],
        ),
        bind("Esc", "Close a panel or a message; leave full screen", [(Plain(Key::Escape), Back)]),
        bind("Ctrl+Q", "Quit", [(Command(Key::Q), Quit)]),
    ]
}

/// The messages for the keys that went down since the last frame.
pub fn pressed(input: &egui::InputState) -> Vec<Message> {
    let strokes = input.events.iter().filter_map(|event| match *event {
        // A key held down must not start and stop recordings by the dozen.
        Event::Key { key, pressed: true, repeat: false, modifiers, .. } if !modifiers.alt => {
            Some(if modifiers.command { Stroke::Command(key) } else { Stroke::Plain(key) })
        }
        _ => None,
    });
    let message_for = |stroke| {
        bindings().into_iter().flat_map(|binding| binding.actions).find(|(bound, _)| *bound == stroke).map(|hit| hit.1)
    };
    strokes.filter_map(message_for).collect()
}
