//! Load, perceived effort and blood lactate. Each is a mark or a note in plain words, such as "Lactate 2.4 mmol/L", so
//! it is stored, shown and exported as those are, and can be typed anywhere.

use std::ops::RangeInclusive;

use isoline_signal::{Event, EventKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Quantity {
    Load,
    Effort,
    Lactate,
}

impl Quantity {
    pub const ALL: [Self; 3] = [Self::Load, Self::Effort, Self::Lactate];

    pub fn title(self) -> &'static str {
        ["Load", "Effort", "Lactate"][self as usize]
    }

    pub fn unit(self) -> &'static str {
        ["W", "RPE", "mmol/L"][self as usize]
    }

    pub fn range(self) -> RangeInclusive<f64> {
        [0.0..=3000.0, 0.0..=20.0, 0.1..=40.0][self as usize].clone()
    }

    /// A decimal comma will do.
    pub fn parse(self, number: &str) -> Option<f64> {
        number.trim().replace(',', ".").parse().ok().filter(|value| self.range().contains(value))
    }

    /// `None` withdraws the reading at the same sample.
    pub fn text(self, value: Option<f64>) -> String {
        value.map_or(format!("{} none", self.title()), |value| format!("{} {value} {}", self.title(), self.unit()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub sample: u64,
    pub quantity: Quantity,
    pub value: f64,
}

fn parse(text: &str) -> Option<(Quantity, Option<f64>)> {
    let (word, rest) = text.trim().split_once([' ', ':', '='])?;
    let quantity = Quantity::ALL.into_iter().find(|quantity| quantity.title().eq_ignore_ascii_case(word))?;
    let rest = rest.trim().to_lowercase();
    let number = rest.strip_suffix(&quantity.unit().to_lowercase()).unwrap_or(&rest);
    Some((quantity, if rest == "none" { None } else { Some(quantity.parse(number)?) }))
}

/// In order of time. Of those for one quantity at one sample, the last in `events` stands.
pub fn readings<'a>(events: impl IntoIterator<Item = &'a Event>) -> Vec<Reading> {
    let written = events.into_iter().filter(|event| matches!(event.kind, EventKind::Mark | EventKind::Note));
    let entered =
        written.filter_map(|event| parse(&event.text).map(|(quantity, value)| ((event.start, quantity), value)));
    let mut standing = std::collections::BTreeMap::new();
    standing.extend(entered);
    standing
        .into_iter()
        .filter_map(|((sample, quantity), value)| Some(Reading { sample, quantity, value: value? }))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_later_entry_corrects_or_withdraws_and_prose_is_none() {
        let texts = [
            (5, "Load 150 W"),
            (5, "lactate: 24"),
            (9, "Effort 15 RPE"),
            (5, "Lactate 2,4 mmol/l"),
            (9, "Effort none"),
            (7, "Load was high"),
            (8, "Lactate 99"),
        ];
        let events =
            texts.map(|(start, text)| Event { kind: EventKind::Mark, start, length: 0, lead: None, text: text.into() });
        let found: Vec<_> = readings(&events).iter().map(|it| (it.sample, it.quantity, it.value)).collect();
        assert_eq!(found, [(5, Quantity::Load, 150.0), (5, Quantity::Lactate, 2.4)]);
    }
}
