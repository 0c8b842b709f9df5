//! The station's window, fed through a real broker.

use crate::broker::Broker;
use crate::desktop::Desktop;
use crate::picture::{FIRST_LEAD, Picture, RED, SECOND_LEAD};
use crate::support::{Folder, Run};

const TECHNICAL: [u8; 3] = [0x3f, 0xd6, 0xe8];

#[test]
fn the_worst_bed_comes_first_a_click_opens_it_and_silence_shows() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let broker = Broker::open(&folder);
    let window = desktop.open(&mut desktop.isoline(&folder, &format!("station --broker {}", broker.url())));
    let bed = |source: &str, name: &str| {
        folder.isoline(&format!("record {source} --out {name}.h5 --forward {} --bed {name}", broker.url())).start()
    };
    let mut device = folder.isoline("simulate --pty --rhythm vf").start();
    let (calm, _arrested) = (bed("sim", "a"), bed(&device.stdout_line(), "z"));
    let head = |picture: &Picture, row: usize| picture.at(500, 44 + 220 * row);
    desktop.wait_for("the alarm comes first", |picture| {
        head(picture, 0) == RED && picture.count(10..1100, 290..470, FIRST_LEAD) > 200
    });

    desktop.click(600, 400);
    desktop.wait_for_title("Station, a – Isoline");
    desktop.wait_for("every lead shows", |picture| picture.count(10..1000, 80..690, SECOND_LEAD) > 200);
    desktop.key("Escape");
    desktop.wait_for_title("Station, 2 beds – Isoline");
    calm.signal(libc::SIGKILL);
    desktop.wait_for("the silent bed is flagged", |picture| head(picture, 1) == TECHNICAL);
    desktop.key("ctrl+q");
    window.wait().success();
}
