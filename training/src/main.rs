//! Serves the training scripts, so that training sees exactly the features that the program does.
//!
//! `isoline-features NETWORK header` prints the header that the network's weights must begin with.
//! `isoline-features NETWORK` answers requests on standard input until that ends. A request and an answer are each a
//! count and then so many blocks. A block is its length in bytes and then those bytes. Counts and lengths are `u32`,
//! numbers are `f32`, and all are little-endian. Each network's module says what its blocks hold.

mod af;
mod blocks;
mod classes;
mod detector;
mod fibrillation;
mod quality;
mod seconds;
mod simulator;
mod waves;

use std::io::{self, Write};

use blocks::{Answer, Request};

/// What the server knows of one network.
struct Network {
    name: &'static str,
    header: fn() -> String,
    answer: fn(&Request) -> io::Result<Answer>,
}

const NETWORKS: [Network; 6] = [
    Network { name: "detector", header: detector::header, answer: detector::answer },
    Network { name: "waves", header: waves::header, answer: waves::answer },
    Network { name: "quality", header: quality::header, answer: quality::answer },
    Network { name: "fibrillation", header: fibrillation::header, answer: fibrillation::answer },
    Network { name: "classes", header: classes::header, answer: classes::answer },
    Network { name: "af", header: af::header, answer: af::answer },
];

fn main() -> io::Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let Some(network) = NETWORKS.iter().find(|network| arguments.first().is_some_and(|name| name == network.name))
    else {
        let names = NETWORKS.map(|network| network.name).join(", ");
        return Err(io::Error::other(format!("name one of the networks: {names}")));
    };
    let mut output = io::stdout().lock();
    if arguments.get(1).is_some_and(|word| word == "header") {
        return output.write_all((network.header)().as_bytes());
    }
    let mut input = io::stdin().lock();
    while let Some(request) = Request::read(&mut input)? {
        let answer = if request.bytes(0)? == b"simulate" { simulator::answer } else { network.answer };
        blocks::write(&mut output, &answer(&request)?)?;
    }
    Ok(())
}
