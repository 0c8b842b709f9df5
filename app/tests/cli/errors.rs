//! Each failure names its remedy, and leaves the disk as it was.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::support::{Folder, Pty, Run, mdh_frame};

#[track_caller]
fn check_refused(args: &str, code: i32, words: &[&str]) {
    let folder = Folder::new();
    folder.run(args).failure(code, words);
    assert!(folder.files().is_empty(), "{args} left {:?}", folder.files());
}

/// Root ignores permissions, unless it gives up the capabilities for that.
fn bound_by_permissions(command: &mut Command) -> &mut Command {
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    // SAFETY: `prctl` is async-signal-safe. It fails for an ordinary user, who has nothing to give up.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0);
            Ok(())
        })
    }
}

#[test]
fn a_missing_port() {
    check_refused("record ttyGone --out out.h5", 1, &["ttyGone", "isoline ports"]);
    let gone = format!("{}-gone", Pty::open().path);
    check_refused(&format!("record {gone} --out out.h5"), 1, &[&gone, "isoline ports"]);
}

#[test]
fn a_busy_port() {
    let (folder, mut pty) = (Folder::new(), Pty::open());
    let _first = folder.isoline(&format!("record {} --protocol mdh --out first.h5", pty.path)).start();
    pty.expect(b'1');
    check_refused(&format!("record {} --out out.h5", pty.path), 1, &["busy", "Close"]);
}

#[test]
fn a_forbidden_port() {
    let (folder, pty) = (Folder::new(), Pty::open());
    fs::set_permissions(&pty.path, Permissions::from_mode(0o000)).unwrap();
    let mut record = folder.isoline(&format!("record {} --out out.h5", pty.path));
    bound_by_permissions(&mut record).run().failure(1, &["dialout"]);
    assert!(folder.files().is_empty());
}

#[test]
fn the_wrong_protocol() {
    let bytes: Vec<_> = (0..200).flat_map(|n| mdh_frame([n, 2 * n, 3 * n, 4 * n])).collect();
    let mut pty = Pty::open();
    pty.send(&bytes);
    check_refused(&format!("record {} --protocol isoline --out out.h5", pty.path), 1, &["--protocol", "mdh"]);

    let folder = Folder::new();
    fs::write(folder.path("bytes"), bytes).unwrap();
    folder.run("record bytes --protocol text --rate 100 --out out.h5").failure(1, &["--protocol", "mdh"]);
    folder.run("record bytes --out out.h5").failure(1, &["not a recording", "--protocol"]);
    assert_eq!(folder.files(), ["bytes"]);
}

#[test]
fn an_unwritable_file_is_found_before_the_source_is_opened() {
    check_refused("record /dev/pts/none --out nowhere/out.h5", 1, &["nowhere/out.h5", "folder"]);
    check_refused("record sim --out . --force", 1, &["not a regular file"]);
    check_refused("record sim --out out.csv", 1, &[".h5"]);

    let folder = Folder::new();
    fs::create_dir(folder.path("locked")).unwrap();
    fs::set_permissions(folder.path("locked"), Permissions::from_mode(0o555)).unwrap();
    bound_by_permissions(&mut folder.isoline("record sim --out locked/out.h5")).run().failure(1, &["may write"]);
}

#[test]
fn a_file_is_replaced_only_by_force_and_only_by_a_recording() {
    let folder = Folder::new();
    fs::write(folder.path("out.h5"), "precious").unwrap();
    folder.run("simulate --out out.h5").failure(1, &["--force"]);
    folder.run("record /dev/pts/none --out out.h5 --force").failure(1, &["no port"]);
    assert_eq!(fs::read(folder.path("out.h5")).unwrap(), b"precious");
    folder.run("simulate --out out.h5 --force --seconds 1").success();
    assert_eq!(folder.info("out.h5")["samples"], 500);
}

#[test]
fn the_input_is_never_the_output() {
    let folder = Folder::new();
    folder.run("simulate --out in.h5 --seconds 1").success();
    fs::hard_link(folder.path("in.h5"), folder.path("hard.h5")).unwrap();
    std::os::unix::fs::symlink("in.h5", folder.path("soft.h5")).unwrap();
    fs::write(folder.path("r.hea"), "r 1 100 2\nr.sig 16 200 16 0 0 0 0 I\n").unwrap();
    fs::write(folder.path("r.sig"), [1, 0, 2, 0]).unwrap();
    for (input, output) in [("in.h5", "./in.h5"), ("in.h5", "hard.h5"), ("in.h5", "soft.h5"), ("r.hea", "r.sig")] {
        let before = fs::read(folder.path(output)).unwrap();
        folder.run(&format!("record {input} --out {output} --force")).failure(1, &["is the input"]);
        assert_eq!(fs::read(folder.path(output)).unwrap(), before);
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    for (args, word) in [
        ("record sim", "--out"),
        ("record sim --out o.h5 --rate 0", "--rate"),
        ("record sim --out o.h5 --rate nan", "--rate"),
        ("record sim --out o.h5 --seconds -1", "--seconds"),
        ("record sim --out o.h5 --channels 33", "--channels"),
        ("record sim --out o.h5 --channels 1 --leads I,II", "--channels"),
        ("record sim --out o.h5 --leads I,,II", "--leads"),
        ("record sim --out o.h5 --mv-per-count 0", "--mv-per-count"),
        ("record sim --out o.h5 --protocol morse", "mdh"),
        ("simulate", "--pty"),
        ("simulate --out o.h5 --pty", "--pty"),
        ("simulate --out o.h5 --bpm 1000", "300"),
        ("live sim --size 0x0", "WIDTHxHEIGHT"),
    ] {
        check_refused(args, 2, &[word]);
    }
}

#[test]
fn what_a_source_cannot_give_is_refused() {
    check_refused("simulate --out o.h5 --leads V9", 1, &["V9", "V6"]);
    check_refused("simulate --out o.h5 --channels 17", 1, &["16"]);
    check_refused("info nothing.h5", 1, &["nothing.h5", "check the name"]);
}

#[test]
fn a_new_user_s_slips_are_explained() {
    let folder = Folder::new();
    folder.run("simulate --out ecg.h5 --seconds 12").success();
    folder.run("ecg.h5").failure(2, &["isoline review ecg.h5"]);
    folder.run("analyse ecg.h5 --beats tables/").failure(1, &["not a regular file"]);
    folder.run("export ecg.h5 ecg.mat").failure(2, &[".csv"]);
    folder.run("report ecg.h5 ecg.pdf --at -1").failure(2, &["from 0 up"]);
    folder.run("report ecg.h5 ecg.pdf --seconds 5 --at 10").failure(1, &["--at", "5.0 s"]);
    folder.run("simulate --out o.h5 --script steps.txt").failure(1, &["no script file steps.txt"]);
    assert_eq!(folder.files(), ["ecg.h5"]);
}
