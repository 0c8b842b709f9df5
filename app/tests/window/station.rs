//! The station's window, fed through a real broker.

use crate::broker::Broker;
use crate::desktop::Desktop;
use crate::picture::{FIRST_LEAD, Picture, RED, SECOND_LEAD, has_dialog};
use crate::support::{Folder, Run, await_line};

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

    desktop.click_on("the calm bed's trace", 10..1100, 290..470, FIRST_LEAD);
    desktop.wait_for_title("Station, a – Isoline");
    desktop.wait_for("every lead shows", |picture| picture.count(10..1000, 80..690, SECOND_LEAD) > 200);
    desktop.key("Escape");
    desktop.wait_for_title("Station, 2 beds – Isoline");
    calm.signal(libc::SIGKILL);
    desktop.wait_for("the silent bed is flagged", |picture| head(picture, 1) == TECHNICAL);
    desktop.key("ctrl+q");
    window.wait().success();
}

#[test]
fn a_bed_goes_on_forwarding_after_its_source_is_changed() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let broker = Broker::open(&folder);
    folder.run("simulate --out next.h5 --leads V5 --seconds 600").success();
    let mut listener = broker.client("mosquitto_sub", &["-t", "isoline/v1/beds/a/samples", "-F", "%x"]).start();
    let window = desktop.open(&mut desktop.isoline(&folder, &format!("live sim --forward {} --bed a", broker.url())));
    let in_hex = |text: &str| text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>();
    await_line(|| listener.stdout_line(), &in_hex("\"II\""));

    desktop.key("d");
    desktop.wait_for("the dialog opens", has_dialog);
    desktop.write("next.h5\n");
    desktop.wait_for_title("next.h5 – Isoline");
    await_line(|| listener.stdout_line(), &in_hex("\"V5\""));
    desktop.key("ctrl+q");
    window.wait().success();
}
