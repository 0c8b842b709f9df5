use std::io;

use crate::blocks::{Answer, Request};

pub fn header() -> String {
    String::new()
}

pub fn answer(request: &Request) -> io::Result<Answer> {
    Ok(request.floats_from(request.number(0)? as usize)?)
}
