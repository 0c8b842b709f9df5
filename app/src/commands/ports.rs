//! `isoline ports`: one port a line, its path and its description with a tab between.

use std::io::{self, Write};

use super::{printable, tell};

pub fn ports() -> anyhow::Result<()> {
    let ports = isoline_acquisition::list_ports();
    if ports.is_empty() {
        tell(format_args!("No serial port was found. Plug a board in, or try `isoline live sim`."));
    }
    for port in ports {
        writeln!(io::stdout(), "{}\t{}", port.path, printable(&port.description))?;
    }
    Ok(())
}
