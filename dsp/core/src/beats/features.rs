//! What the network is told of a candidate. Sizes are compared as shares from 0 to 1.

use super::anchor::AnchorFeatures;
use super::candidate::{OwnFeatures, SLOPES};
use super::echo::EchoFeatures;
use crate::features::feature_list;

feature_list! {
    pub struct Features {
        own: OwnFeatures,
        /// The course of the signal itself, which has the slow waves that the band-pass takes out.
        slopes: [f32; SLOPES],
        /// How well its shape recurs nearby, where there are no beats to compare it with.
        recurrence: f32,
        size: SizeFeatures,
        timing: TimingFeatures,
        templates: TemplateFeatures,
        verdicts: VerdictFeatures,
        anchor: AnchorFeatures,
        echo: EchoFeatures,
    }
}

feature_list! {
    /// Its height beside those of earlier candidates.
    pub struct SizeFeatures {
        to_usual: f32,
        to_fifth_of_usual: f32,
        to_last: f32,
        to_rejected: f32,
        surroundings_to_usual: f32,
        range_to_usual: f32,
    }
}

feature_list! {
    /// The time since the last beat, and the rhythm before it.
    pub struct TimingFeatures {
        since: f32,
        through_t_wave: f32,
        to_usual: f32,
        to_last: f32,
        to_last_but_one: f32,
        off_beat: f32,
        usual: f32,
        irregularity: f32,
    }
}

feature_list! {
    /// Its match with the commonest kind of beat and with the other.
    pub struct TemplateFeatures {
        usual_similarity: f32,
        usual_correlation: f32,
        usual_rival: f32,
        other_similarity: f32,
        other_correlation: f32,
        usual_share: f32,
        other_share: f32,
        mean_similarity: f32,
        same_side: f32,
    }
}

feature_list! {
    /// How sure the verdicts so far were.
    pub struct VerdictFeatures {
        doubt: f32,
        last_chance: f32,
        best_rejected: f32,
        beats: f32,
    }
}
