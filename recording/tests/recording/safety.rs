//! Nothing that exists is harmed, and nothing false is read.

use std::fs;

use isoline_recording::{Error, Writer, needs_recovery};
use isoline_signal::{Event, EventKind};

use crate::support::{Folder, all_frames, assert_holds, ramp, ten_bit_header};

#[test]
fn a_file_is_replaced_only_on_request_and_never_while_it_is_recorded() {
    let (folder, header) = (Folder::new(), ten_bit_header());
    let path = folder.path("out.h5");
    folder.write("out.h5", "precious");
    assert!(matches!(Writer::create(&path, &header, false), Err(Error::Exists { .. })));
    assert_eq!(fs::read(&path).unwrap(), b"precious");

    let mut writer = Writer::create(&path, &header, true).unwrap();
    for overwrite in [false, true] {
        assert!(matches!(Writer::create(&path, &header, overwrite), Err(Error::BeingRecorded { .. })));
    }
    assert!(matches!(writer.append(&[1.0]), Err(Error::Invalid(_))));
    writer.append(&ramp(3)).unwrap();
    writer.finish().unwrap();

    let before = fs::read(&path).unwrap();
    assert_eq!(all_frames(&mut folder.open("out.h5").unwrap()), ramp(3));
    assert_eq!(fs::read(&path).unwrap(), before);
    assert_eq!(folder.files(), ["out.h5"]);
}

#[test]
fn a_growing_file_can_be_followed() {
    let (folder, frames) = (Folder::new(), ramp(1000));
    let mut writer = folder.create("out.h5", &ten_bit_header());
    writer.append(&frames[..800]).unwrap();
    let mut file = folder.open("out.h5").unwrap();
    assert!(file.is_growing());
    assert_eq!(all_frames(&mut file), frames[..600]);
    folder.python("assert h5py.File('out.h5', swmr=True)['samples'][299].tolist() == [598, 599]", &[]);

    writer.append(&frames[800..]).unwrap();
    file.refresh().unwrap();
    assert_holds(&mut file, &frames[..1800], "refreshed");
    assert_holds(&mut folder.open("out.h5").unwrap(), &frames[..1800], "a second reader");
    assert_holds(&mut file, &frames[..1800], "beside a second reader");
    writer.finish().unwrap();
    file.refresh().unwrap();
    assert!(!file.is_growing());
    assert_eq!(all_frames(&mut file), frames);
}

#[test]
fn an_unfinished_file_is_recovered_for_plain_h5py() {
    let (folder, frames) = (Folder::new(), ramp(1000));
    let mark = Event { kind: EventKind::Mark, start: 5, length: 0, lead: None, text: "standing".into() };
    let mut writer = folder.create("live.h5", &ten_bit_header());
    writer.append(&frames).unwrap();
    writer.add_event(&mark).unwrap();
    writer.rename_lead(1, "V5").unwrap();
    // What a kill would leave.
    fs::copy(folder.path("live.h5"), folder.path("killed.h5")).unwrap();

    folder.write(".isoline-killed.draft", "what a killed recovery would leave");
    assert!(needs_recovery(&folder.path("killed.h5")) && !needs_recovery(&folder.path("live.h5")));

    let mut file = folder.open("killed.h5").unwrap();
    assert!(!needs_recovery(&folder.path("killed.h5")));
    assert!(file.warnings()[0].contains("has been recovered"), "{:?}", file.warnings());
    assert_holds(&mut file, &frames[..1800], "recovered");
    assert_eq!((file.events().unwrap(), file.find_lead("v5").unwrap()), (vec![mark], 1));
    assert!(folder.open("killed.h5").unwrap().warnings().is_empty());
    assert_eq!(folder.files(), ["killed.h5", "live.h5"]);
    folder.python("assert h5py.File('killed.h5')['samples'].shape == (900, 2)", &[]);
}

#[test]
fn what_is_no_recording_is_refused_with_the_reason() {
    let folder = Folder::new();
    folder.record("whole.h5", &ten_bit_header(), &ramp(5000));
    let whole = fs::read(folder.path("whole.h5")).unwrap();
    folder.write("cut.h5", &whole[..whole.len() / 2]);
    folder.write("empty.h5", "");
    folder.write("letter.h5", "Dear Sir,\n");
    for (name, words) in [
        ("cut.h5", "cut short"),
        ("empty.h5", "is empty"),
        ("letter.h5", "not a recording"),
        ("absent.h5", "check the name"),
        (".", "folder"),
    ] {
        folder.assert_refused(name, words);
    }
}

#[test]
fn a_damaged_chunk_is_an_error_and_spares_the_others() {
    let (folder, frames) = (Folder::new(), ramp(900));
    folder.record("out.h5", &ten_bit_header(), &frames);
    let script = "with h5py.File('out.h5') as f:
    chunk = f['samples'].id.get_chunk_info(1)
with open('out.h5', 'r+b') as f:
    f.seek(chunk.byte_offset + chunk.size // 2)
    f.write(b'rot')";
    folder.python(script, &[]);
    let (mut file, mut block) = (folder.open("out.h5").unwrap(), vec![0.0; 600]);
    let message = file.read_frames(300, &mut block).unwrap_err().to_string();
    assert!(message.contains("samples 300 to 600"), "{message}");
    file.read_frames(600, &mut block).unwrap();
    assert_eq!(block, frames[1200..]);
}

#[test]
fn a_moved_file_is_followed_and_a_replaced_one_is_rescued() {
    let (folder, frames) = (Folder::new(), ramp(1000));
    let mut writer = folder.create("first.h5", &ten_bit_header());
    fs::rename(folder.path("first.h5"), folder.path("out.h5")).unwrap();
    writer.sync().unwrap();
    assert!(writer.path().ends_with("out.h5"));
    writer.append(&frames).unwrap();

    fs::remove_file(folder.path("out.h5")).unwrap();
    folder.write("out.h5", "another");
    let message = writer.sync().unwrap_err().to_string();
    assert!(message.contains("deleted or replaced") && message.contains("out-rescued.h5"), "{message}");
    assert_eq!(writer.saved_frames(), 1000);
    assert_eq!(all_frames(&mut folder.open("out-rescued.h5").unwrap()), frames);
    assert_eq!(fs::read(folder.path("out.h5")).unwrap(), b"another");
}
