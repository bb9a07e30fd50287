//! Text as people save it: UTF-8 or UTF-16 with or without a byte-order mark, or Windows-1252,
//! which takes in Latin-1.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes at the start of a file tell whether it is UTF-16 without a mark.
const SAMPLE_SIZE: usize = 512;

/// How a file was saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    form: &'static encoding_rs::Encoding,
    has_mark: bool,
    /// False if some bytes were malformed, so that encoding the text again would not give them
    /// back.
    is_exact: bool,
}

impl Encoding {
    pub fn decode(bytes: Vec<u8>) -> (String, Encoding) {
        let (form, mark) =
            encoding_rs::Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
        let (text, is_malformed) = form.decode_without_bom_handling(&bytes[mark..]);
        (text.into_owned(), Encoding { form, has_mark: mark > 0, is_exact: !is_malformed })
    }

    /// `None` if writing the text this way would lose something.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let marked = if self.has_mark { format!("\u{feff}{text}") } else { text.to_owned() };
        if !self.is_exact {
            None
        } else if self.form == UTF_16LE {
            Some(marked.encode_utf16().flat_map(u16::to_le_bytes).collect())
        } else if self.form == UTF_16BE {
            Some(marked.encode_utf16().flat_map(u16::to_be_bytes).collect())
        } else {
            let (bytes, _, is_lossy) = self.form.encode(&marked);
            (!is_lossy).then(|| bytes.into_owned())
        }
    }
}

/// Source text is mostly ASCII, so in UTF-16 most of its even or of its odd bytes are zero.
fn guess(bytes: &[u8]) -> &'static encoding_rs::Encoding {
    let start = &bytes[..bytes.len().min(SAMPLE_SIZE)];
    let is_mostly_zero = |parity| {
        start.iter().skip(parity).step_by(2).filter(|b| **b == 0).count() * 4 > start.len()
    };
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_encoding_is_read_and_written_back() {
        let saved: [&[u8]; 6] = [
            b"d\xc3\xa9",
            b"\xef\xbb\xbfd\xc3\xa9",
            b"d\xe9",
            b"\xff\xfed\0\xe9\0",
            b"\xfe\xff\0d\0\xe9",
            b"d\0\xe9\0",
        ];
        for bytes in saved {
            let (text, encoding) = Encoding::decode(bytes.to_vec());
            assert_eq!(text, "dé");
            assert_eq!(encoding.encode(&text).as_deref(), Some(bytes));
        }
    }

    #[test]
    fn malformed_bytes_are_never_written_back() {
        let (text, encoding) = Encoding::decode(b"\xef\xbb\xbfd\xe9".to_vec());
        assert_eq!(encoding.encode(&text), None);
    }
}
