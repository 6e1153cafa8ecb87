//! From bytes to text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{
    error::{Error, refuse},
    settings::ENCODING,
};

/// How much of a file is enough to tell what it is.
const HEAD_BYTES: usize = 4096;

const FOREIGN_FORMATS: [(&[u8], &str); 9] = [
    (b"\xd0\xcf\x11\xe0", "an old .xls workbook or has a password"),
    (b"\x1f\x8b", "compressed twice"),
    (b"PAR1\x15", "Parquet inside gzip"),
    (b"PARE\x15", "encrypted Parquet"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd, and not gzip"),
    (b"%PDF-", "a PDF document"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
    (b"<?xml", "an XML document"),
];

pub(crate) struct Decoded {
    /// Holds no NUL.
    pub text: String,
    pub encoding: &'static str,
    pub guessed_encoding: bool,
    /// Whether U+FFFD stands for bytes that are not text. They matter only in a column that is used.
    pub is_damaged: bool,
}

pub(crate) fn decode(mut bytes: Vec<u8>, label: Option<&str>) -> Result<Decoded, Error> {
    if let Some((_, what)) = FOREIGN_FORMATS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        refuse!("the file is {what}; save it as plain .xlsx or as CSV in UTF-8");
    }
    let chosen = label.map(named).transpose()?;
    let known = match Encoding::for_bom(&bytes) {
        Some((encoding, length)) => {
            bytes.drain(..length);
            Some(encoding)
        }
        None => chosen.or_else(|| unmarked_utf16(&bytes)),
    };
    if known.is_none_or(Encoding::is_ascii_compatible) {
        check_not_binary(&bytes)?;
    }
    let mut is_damaged = false;
    let (mut text, encoding) = match known {
        Some(encoding) if encoding != UTF_8 => {
            let text = convert(&bytes, encoding)?;
            check_not_binary(text.as_bytes())?;
            (text, encoding)
        }
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, UTF_8),
            Err(error) if known.is_none() && looks_western(error.as_bytes()) => {
                (convert(error.as_bytes(), WINDOWS_1252)?, WINDOWS_1252)
            }
            Err(error) => {
                is_damaged = true;
                (String::from_utf8_lossy(error.as_bytes()).into_owned(), UTF_8)
            }
        },
    };
    if text.contains('\0') {
        (text, is_damaged) = (text.replace('\0', "\u{fffd}"), true);
    }
    // The end-of-file mark of DOS.
    text.truncate(text.trim_end_matches('\x1a').len());
    let guessed_encoding = known.is_none() && encoding != UTF_8;
    Ok(Decoded { text, encoding: encoding.name(), guessed_encoding, is_damaged })
}

/// Takes the web's names, and Python's and R's too.
fn named(label: &str) -> Result<&'static Encoding, Error> {
    let dashed = label.trim().to_lowercase().replace(['_', ' '], "-");
    let bare = dashed.replace('-', "");
    let alias = match bare.as_str() {
        "utf8sig" | "utf8bom" | "u8" | "utf" | "cp65001" => "utf-8",
        "utf16" | "u16" | "utf16le" | "ucs2le" => "utf-16le",
        "utf16be" | "ucs2be" => "utf-16be",
        "latin" | "8859" | "ansi" | "mbcs" | "646" => "windows-1252",
        "latin7" => "iso-8859-13",
        "latin8" => "iso-8859-14",
        "latin9" => "iso-8859-15",
        "latin10" => "iso-8859-16",
        "macroman" => "macintosh",
        "maccyrillic" => "x-mac-cyrillic",
        "cp874" | "tis620" => "windows-874",
        "cp932" | "shiftjis" | "mskanji" => "shift_jis",
        "cp936" | "ms936" | "euccn" => "gbk",
        "cp949" | "ms949" | "uhc" | "euckr" => "euc-kr",
        "cp950" | "ms950" | "big5hkscs" => "big5",
        "eucjp" | "ujis" => "euc-jp",
        "iso2022jp" => "iso-2022-jp",
        _ => &bare,
    };
    let mut names = [label, &dashed, alias].into_iter();
    names.find_map(|name| Encoding::for_label_no_replacement(name.as_bytes())).ok_or_else(|| {
        Error::new(format!(
            "{ENCODING} is not a known one, such as utf-8, utf-16le or windows-1252; save the \
             file as UTF-8"
        ))
    })
}

/// Digits and delimiters have a zero byte each in UTF-16, always on the same side.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let zeros = |side| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let dominates = |many: usize, few: usize| many > head.len() / 4 && few <= many / 10;
    let (even, odd) = (zeros(0), zeros(1));
    (dominates(odd, even).then_some(UTF_16LE)).or(dominates(even, odd).then_some(UTF_16BE))
}

/// Western text has no long runs of accents, and does not happen to be valid UTF-8 in places.
fn looks_western(bytes: &[u8]) -> bool {
    let (mut in_utf8, mut outside) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        in_utf8 += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        outside += chunk.invalid().len();
    }
    in_utf8 * 10 < outside && bytes.split(u8::is_ascii).all(|run| run.len() < 4)
}

fn convert(bytes: &[u8], encoding: &'static Encoding) -> Result<String, Error> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or_else(|| not_valid(encoding.name()))
}

pub(super) fn not_valid(encoding: &str) -> Error {
    Error::new(format!(
        "the file is not valid {encoding} text; save it as UTF-8, or name its encoding with {ENCODING}"
    ))
}

fn check_not_binary(bytes: &[u8]) -> Result<(), Error> {
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let controls = head.iter().filter(|byte| **byte < b' ' && !byte.is_ascii_whitespace()).count();
    if controls > 4 + head.len() / 20
        || memchr::memchr_iter(0, bytes).count() > 1 + bytes.len() / 100
    {
        refuse!("the file holds binary data, not text; give a CSV, TSV, xlsx or Parquet file");
    }
    Ok(())
}
