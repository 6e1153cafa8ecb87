//! What a database's client prints, which has no end but its last line's.

use super::Source;
use crate::{
    ReadOptions, Table,
    error::{Error, refuse},
};

impl Table {
    /// Reads a command's output as a file's content, unless it was cut short.
    pub fn from_export(mut bytes: Vec<u8>, options: &ReadOptions) -> Result<Table, Error> {
        remove_underline(&mut bytes);
        let table = Table::from_bytes(bytes, options)?;
        if let Source::Text { ends_in_line: true, .. } = table.source {
            refuse!("the command's output ends within a line, so it may have been cut short");
        }
        Ok(table)
    }
}

/// sqlcmd puts as many dashes below each name as that has characters.
fn remove_underline(bytes: &mut Vec<u8>) {
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    let (Some(header), Some(second)) = (lines.next(), lines.next()) else { return };
    let dashed = |c| if ",;\t\r\n".contains(c) { c } else { '-' };
    let names = String::from_utf8_lossy(header);
    let underline = String::from_iter(names.trim_start_matches('\u{feff}').chars().map(dashed));
    // A single dash may be a gap.
    if second == underline.as_bytes() && underline.contains("--") {
        bytes.drain(header.len()..header.len() + second.len());
    }
}
