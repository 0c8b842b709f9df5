//! Files in Isoline's format that another program wrote, from the contract's attributes alone.

use isoline_recording::OpenOptions;

use crate::support::{Folder, assert_holds};

const WRITE: &str = "def write(name, values, root={}, options={}, **attributes):
    with h5py.File(name, 'w') as f:
        f.attrs.update(dict(format='isoline', format_version=1) | root)
        stated = dict(sample_rate_hz=250, leads=['I', 'II'], mv_per_count=[0.5, np.nan], zero_count=[10, 0])
        f.create_dataset('samples', data=values, **options).attrs.update(stated | attributes)
values = np.arange(80000).reshape(-1, 2) % 101
";

#[test]
fn any_number_type_and_storage_is_read() {
    let folder = Folder::new();
    let script = "values[50:60] = 120
np.where(values == 120, np.nan, values).tofile('values')
packed = dict(compression='gzip', shuffle=True)
write('plain.h5', values.astype('u1'), missing_value=120)
write('big-endian.h5', values.astype('>i4'), options=packed | dict(chunks=(999, 2)), missing_value=120)
write('by-lead.h5', values.astype('i2'), options=packed | dict(chunks=(999, 1)), missing_value=120)
write('checked.h5', values, options=packed | dict(chunks=(999, 2), fletcher32=True), missing_value=120)
write('float.h5', np.fromfile('values').reshape(-1, 2).astype('f4'), missing_value=np.nan)
write('bytes.h5', values, dict(format=np.bytes_('isoline')), leads=np.array([b'I', b'II']), missing_value=120)";
    folder.python(&[WRITE, script].concat(), &[]);
    let values = folder.read_values("values");
    for name in ["plain.h5", "big-endian.h5", "by-lead.h5", "checked.h5", "float.h5", "bytes.h5"] {
        let mut file = folder.open(name).unwrap();
        assert_holds(&mut file, &values, name);
        let leads = &file.header().stream.leads;
        let scales: Vec<_> =
            leads.iter().map(|lead| (lead.name.as_str(), lead.mv_per_count, lead.zero_count)).collect();
        assert_eq!(scales, [("I", Some(0.5), 10.0), ("II", None, 0.0)], "{name}");
        assert_eq!(file.gaps().unwrap(), std::slice::from_ref(&(50..60)), "{name}");
        assert!(file.beats().unwrap().is_empty() && file.events().unwrap().is_empty());
    }

    let options = OpenOptions { rate_hz: Some(100.0), mv_per_count: Some(2.0), ..OpenOptions::default() };
    let file = isoline_recording::open(&folder.path("plain.h5"), &options).unwrap();
    let scales: Vec<_> = file.header().stream.leads.iter().map(|lead| lead.mv_per_count).collect();
    assert_eq!((file.rate_hz(), scales), (250.0, vec![Some(0.5), Some(2.0)]));
    assert_eq!(file.warnings(), ["--rate is ignored: the file states 250 Hz"]);
}

#[test]
fn nonsense_is_refused_with_the_reason() {
    let folder = Folder::new();
    let script = "h5py.File('other.h5', 'w').close()
write('newer.h5', values, dict(format_version=2))
write('flat.h5', values.ravel())
write('no-rate.h5', values, sample_rate_hz=0)
write('scales.h5', values, mv_per_count=[1, 2, 3])
write('words.h5', np.array([[b'a', b'b']]))
write('endless.h5', None, options=dict(shape=(2**50, 2), dtype='i2', chunks=(100, 2)))
write('wide.h5', None, options=dict(shape=(10, 10**6), dtype='i2', chunks=(1, 100)))";
    folder.python(&[WRITE, script].concat(), &[]);
    for (name, words) in [
        ("other.h5", "format attribute"),
        ("newer.h5", "update Isoline"),
        ("flat.h5", "[time, lead]"),
        ("no-rate.h5", "sample rate"),
        ("scales.h5", "3 values for 2 leads"),
        ("words.h5", "not numbers"),
        ("endless.h5", "limit"),
        ("wide.h5", "512"),
    ] {
        folder.assert_refused(name, words);
    }
}
