//! Every screen, export and report tells one story of the heart.

mod accounts;
mod contradictions;
mod invariants;
mod scripts;
#[path = "../support/mod.rs"]
mod support;
mod users;
