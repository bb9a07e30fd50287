//! Offsets to lines and columns and back. LF, CRLF and a bare CR each end a line, as they do in
//! LSP.

use text_size::TextSize;

use crate::SourceFile;

/// What a column counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnUnit {
    Byte,
    Utf16,
    Character,
}

/// Where the lines of a text start. Lines and columns count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lines {
    starts: Vec<u32>,
    is_ascii: bool,
}

#[salsa::tracked]
pub fn lines(db: &dyn salsa::Database, file: SourceFile) -> Lines {
    Lines::new(file.text(db))
}

impl Lines {
    pub fn new(text: &str) -> Lines {
        let bytes = text.as_bytes();
        let ends_line = |&(at, byte): &(usize, &u8)| {
            *byte == b'\n' || (*byte == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
        };
        let starts = std::iter::once(0)
            .chain(bytes.iter().enumerate().filter(ends_line).map(|(at, _)| at as u32 + 1));
        Lines { starts: starts.collect(), is_ascii: text.is_ascii() }
    }

    pub fn line(&self, offset: TextSize) -> u32 {
        self.starts.partition_point(|start| *start <= offset.into()) as u32 - 1
    }

    /// The line and column of an offset, which is first moved back into the text and onto a
    /// character.
    pub fn position(&self, text: &str, offset: TextSize, unit: ColumnUnit) -> (u32, u32) {
        let offset = text.floor_char_boundary(offset.into());
        let line = self.line(TextSize::new(offset as u32));
        let before = &text[self.starts[line as usize] as usize..offset];
        let column =
            if self.is_ascii { before.len() } else { before.chars().map(|c| unit.width(c)).sum() };
        (line, column as u32)
    }

    /// The offset of a position. One past the end of its line, or of the text, means that end.
    pub fn offset(&self, text: &str, line: u32, column: u32, unit: ColumnUnit) -> TextSize {
        let Some(&start) = self.starts.get(line as usize) else { return TextSize::of(text) };
        let content = self.content(text, line);
        let mut passed = 0;
        let reached = content.char_indices().find(|(_, character)| {
            passed += unit.width(*character);
            passed > column as usize
        });
        TextSize::new(start + reached.map_or(content.len(), |(at, _)| at) as u32)
    }

    /// The text of a line without its end; empty past the last line.
    pub fn content<'t>(&self, text: &'t str, line: u32) -> &'t str {
        let start = |line: usize| self.starts.get(line).map_or(text.len(), |start| *start as usize);
        text[start(line as usize)..start(line as usize + 1)].trim_end_matches(['\r', '\n'])
    }
}

impl ColumnUnit {
    fn width(self, character: char) -> usize {
        match self {
            ColumnUnit::Byte => character.len_utf8(),
            ColumnUnit::Utf16 => character.len_utf16(),
            ColumnUnit::Character => 1,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_end_and_unit_goes_both_ways() {
        let text = "a\r\nb\rc\né𝔹x";
        let (lines, x) = (Lines::new(text), TextSize::of(text) - TextSize::new(1));
        for (unit, column) in
            [(ColumnUnit::Byte, 6), (ColumnUnit::Utf16, 3), (ColumnUnit::Character, 2)]
        {
            assert_eq!(lines.position(text, x, unit), (3, column));
            assert_eq!(lines.offset(text, 3, column, unit), x);
        }
        assert_eq!(lines.offset(text, 0, 99, ColumnUnit::Byte), TextSize::new(1));
        assert_eq!(lines.offset(text, 99, 0, ColumnUnit::Byte), TextSize::of(text));
    }
}
