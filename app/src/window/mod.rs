//! The window.

use crate::cli::LiveArgs;

pub fn live(args: LiveArgs) -> anyhow::Result<()> {
    anyhow::bail!("this build has no window to show {args:?} in. Use `isoline record`")
}
