//! One pass over a text file, with its first lines kept for judging its shape.

use std::fs::File;
use std::path::Path;

use super::cells::{Separator, is_comment};
use super::clock::Unwrapper;
use super::layout::{Row, count_values, list_separator};
use super::lines::Lines;
use super::{Fault, Table};
use crate::Error;

const HEAD_LINES: usize = 6000;
const HEAD_BYTES: usize = 1 << 20;
/// A file with this many lines of words in a row has stopped being a table.
const MAX_WORDY_LINES: u64 = 100_000;

/// Takes a row's time, where there is a time column, and the values of all its columns.
type RowSink<'a> = &'a mut dyn FnMut(Option<f64>, &[f64]) -> Result<(), Fault>;

pub(super) struct Source<'a> {
    path: &'a Path,
    bytes: u64,
    lines: Lines,
    pub head: Vec<String>,
    /// Set where the samples run along the lines. Each then counts as a line of its own.
    list: Option<Separator>,
    progress: &'a mut dyn FnMut(f32) -> bool,
}

impl<'a> Source<'a> {
    /// `None` for a file that is not text.
    pub fn open(path: &'a Path, progress: &'a mut dyn FnMut(f32) -> bool) -> Result<Option<Self>, Error> {
        let unreadable = |cause| Error::read(path, cause);
        let Some(metadata) = path.metadata().ok().filter(|metadata| metadata.is_file()) else { return Ok(None) };
        let Some(mut lines) = File::open(path).and_then(Lines::new).map_err(unreadable)? else { return Ok(None) };
        let (mut head, mut line, mut bytes) = (Vec::new(), String::new(), 0);
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES && lines.read(&mut line).map_err(unreadable)? {
            bytes += line.len();
            head.push(line.clone());
        }
        let list = list_separator(&head);
        if let Some(separator) = list {
            let values = |line: &String| match !is_comment(line) && count_values(line, separator) > 1 {
                true => separator.split(line).map(String::from).collect(),
                false => vec![line.clone()],
            };
            head = head.iter().flat_map(values).collect();
        }
        Ok(Some(Self { path, bytes: metadata.len(), lines, head, list, progress }))
    }

    pub fn read_lines(&mut self, first: usize, take: &mut dyn FnMut(&str) -> Result<(), Fault>) -> Result<(), Fault> {
        self.head[first..].iter().try_for_each(|line| take(line))?;
        let (mut line, mut reported) = (String::new(), 0);
        while self.lines.read(&mut line).map_err(|cause| Error::read(self.path, cause))? {
            match self.list {
                Some(separator) => separator.split(&line).try_for_each(&mut *take)?,
                None => take(&line)?,
            }
            let done = self.lines.bytes_read;
            if std::mem::replace(&mut reported, done) != done
                && !(self.progress)((done as f32 / self.bytes as f32).min(1.0))
            {
                return Err(Error::Cancelled.into());
            }
        }
        Ok(())
    }

    /// Gives warnings about what was not a row.
    pub fn read_rows(&mut self, table: &Table, take: RowSink) -> Result<Vec<String>, Fault> {
        let Table { layout, roles, .. } = table;
        let mut values = vec![0.0; layout.columns.len()];
        let (mut skipped, mut flawed, mut wordy) = (Tally::default(), Tally::default(), 0);
        let mut unwrapper = roles.time.filter(|&index| layout.columns[index].is_clock).map(|_| Unwrapper::default());
        self.read_lines(layout.first_row, &mut |line| {
            let row = layout.read(line, &mut values);
            let time = roles.time.map(|index| values[index]);
            if row == Row::Blank {
                return Ok(());
            } else if row == Row::Words || time.is_some_and(f64::is_nan) {
                skipped.add(line);
                wordy += 1;
                let reason = || format!("its table ends in over {MAX_WORDY_LINES} lines of other text; remove them");
                return if wordy > MAX_WORDY_LINES { Err(Fault::Refused(reason())) } else { Ok(()) };
            } else if row == Row::Flawed {
                flawed.add(line);
            }
            wordy = 0;
            take(time.map(|time| unwrapper.as_mut().map_or(time, |clock| clock.unwrap(time))), &values)
        })?;
        let warnings = [
            skipped.warning("lines skipped for being no row of the table"),
            flawed.warning("rows with words for values, which count as missing"),
        ];
        Ok(warnings.into_iter().flatten().collect())
    }
}

#[derive(Default)]
struct Tally {
    count: u64,
    first: Option<String>,
}

impl Tally {
    fn add(&mut self, line: &str) {
        self.count += 1;
        self.first.get_or_insert_with(|| line.chars().take(60).collect());
    }

    fn warning(self, what: &str) -> Option<String> {
        Some(format!("{what}: {}, the first being {:?}", self.count, self.first?))
    }
}
