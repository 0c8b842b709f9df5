//! Man pages and shell completions, made from the definition of the command line.

use std::io::{self, Write};

use anyhow::Result;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::cli;

const SOURCE: &str = concat!("Isoline ", env!("CARGO_PKG_VERSION"));

pub fn manual(name: Option<&str>) -> Result<()> {
    let mut program = cli::definition().disable_help_subcommand(true);
    program.build();
    let command = name.and_then(|name| program.find_subcommand(name)).unwrap_or(&program);
    Ok(Man::new(command.clone()).source(SOURCE).render(&mut io::stdout().lock())?)
}

pub fn completions(shell: Shell) -> Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut cli::definition(), "isoline", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
