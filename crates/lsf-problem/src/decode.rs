//! From the bytes of a file to its text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::Error;

const MAX_BYTES: usize = 10_000_000;

/// Where Windows-1252 differs from Latin-1: 0x80 to 0x9f. The five unused codes stay as they are.
const WINDOWS_1252: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž', '\u{8f}',
    '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}', 'ž', 'Ÿ',
];

/// Reads no more than it takes to see that a file is too large.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            Error::refusal(format!(
                "the problem file cannot be read ({error}): check the path"
            ))
        })?;
    Ok(bytes)
}

/// The text, with `\n` at the ends of its lines.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, Error> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::refusal(
            "the file is larger than 10 MB: check that it is the problem file, and use `size` for \
             many variables of one kind",
        ));
    }
    // Without a byte-order mark, the first character is ASCII and its zero bytes tell.
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, ..] => utf32(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Some(single_bytes(bytes)),
    };
    let text = text.filter(|text| !text.contains('\0')).ok_or_else(|| {
        Error::refusal("the file is not text, or it is damaged: save it as plain text in UTF-8")
    })?;
    // DOS programs end a file with Ctrl-Z; a second conversion to CRLF leaves two CRs.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok((text.replace("\r\r\n", "\n").replace("\r\n", "\n")).replace('\r', "\n"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else {
        return None;
    };
    units.iter().map(|&u| char::from_u32(unit(u))).collect()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else {
        return None;
    };
    let characters = char::decode_utf16(units.iter().map(|&u| unit(u)));
    characters.map(Result::ok).collect()
}

/// Each line is UTF-8 if it can be and Windows-1252 if not, since files get pasted together.
fn single_bytes(bytes: &[u8]) -> String {
    let legacy = |&byte: &u8| match byte {
        0x80..=0x9f => WINDOWS_1252[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let mut text = String::with_capacity(bytes.len());
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match str::from_utf8(line) {
            Ok(line) => text.push_str(line),
            Err(_) => text.extend(line.iter().map(legacy)),
        }
    }
    text
}

/// Gives the true cause of a refusal on a line that is in a double-byte code page. Read as
/// Windows-1252, its second bytes turn into backslashes and its first into control characters.
pub(crate) fn blame_encoding(bytes: &[u8], error: Error) -> Error {
    let line = (error.line()).and_then(|line| bytes.split(|&byte| byte == b'\n').nth(line - 1));
    let lines = || {
        bytes
            .split(|&byte| byte == b'\n')
            .filter(|line| str::from_utf8(line).is_err())
    };
    let is_legacy = line.is_some_and(|line| str::from_utf8(line).is_err()) && !bytes.contains(&0);
    if is_legacy
        && lines().all(|line| double_bytes(line).is_some())
        && lines().any(|line| double_bytes(line) == Some(true))
    {
        return error.with_message(
            "this line seems to be in a Japanese, Chinese or Korean code page such as Shift-JIS, \
             which cannot be read: save the file as UTF-8",
        );
    }
    error
}

/// `None` if the line cannot be in such a code page, else whether it has a pair of bytes that
/// Western text would not.
fn double_bytes(line: &[u8]) -> Option<bool> {
    let (mut bytes, mut is_telling) = (line.iter().peekable(), false);
    while let Some(&first) = bytes.next() {
        let is_kana = (0xa1..=0xdf).contains(&first);
        let second =
            bytes.next_if(|&&second| first >= 0x80 && second >= if is_kana { 0x80 } else { 0x40 });
        match second {
            // Windows-1252 has punctuation at 0x82 to 0x9f, which a letter may follow.
            Some(&second) => {
                is_telling |= second >= 0x80
                    || (first < 0xa0 && !second.is_ascii_alphabetic())
                    || matches!(first, 0x81 | 0x83 | 0x8d | 0x8f | 0x90 | 0x9d)
            }
            None if first < 0x80 || is_kana => {}
            None => return None,
        }
    }
    Some(is_telling)
}
