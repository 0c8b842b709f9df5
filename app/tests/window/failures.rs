//! A window that cannot open, or has nothing true to show, says why.

use crate::desktop::{Desktop, at_home};
use crate::picture::{FIRST_LEAD, RED};
use crate::support::{Folder, Run};

#[test]
fn no_display_names_what_works_without_one() {
    let folder = Folder::new();
    at_home(&folder, "live sim --out never.h5").run().failure(1, &["no display", "isoline record", "--screenshot"]);
    assert_eq!(folder.files(), [""; 0]);
}

#[test]
fn no_adapter_names_the_driver_to_install() {
    let (folder, desktop) = (Folder::new(), Desktop::start("640x400"));
    for mut command in [desktop.isoline(&folder, ""), at_home(&folder, "live sim --screenshot out.png")] {
        command.env("WGPU_BACKEND", "vulkan").env("VK_ICD_FILENAMES", "none").env("VK_DRIVER_FILES", "none");
        command.run().failure(1, &["no graphics adapter", "mesa-vulkan-drivers"]);
    }
}

#[test]
fn a_screenshot_replaces_no_file_unasked() {
    let folder = Folder::new();
    std::fs::write(folder.path("out.png"), "mine").unwrap();
    at_home(&folder, "live sim --screenshot out.png").run().failure(1, &["out.png", "--force"]);
    at_home(&folder, "live sim --screenshot none/out.png").run().failure(1, &["cannot write", "folder"]);
    assert_eq!(std::fs::read(folder.path("out.png")).unwrap(), b"mine");
}

#[test]
fn a_missing_port_is_told_in_the_window_with_no_trace() {
    let (folder, desktop) = (Folder::new(), Desktop::start("1280x720"));
    let window = desktop.open(&mut desktop.isoline(&folder, "live /dev/ttyUSB97"));
    desktop.wait_for("the error shows", |picture| picture.count(100..1000, 100..600, RED) > 100);
    assert_eq!(desktop.picture().count(0..1280, 0..720, FIRST_LEAD), 0);
    desktop.key("ctrl+q");
    window.wait().failure(1, &["/dev/ttyUSB97", "isoline ports"]);
}
