//! Generated B text that remembers which parts of it come from where.

use std::fmt;

use smol_str::SmolStr;
use text_size::{TextRange, TextSize};

use super::Word;

#[derive(Clone, Debug, Default)]
pub struct Text(Vec<Piece>);

#[derive(Clone, Debug)]
struct Piece {
    text: SmolStr,
    origin: Origin,
}

#[derive(Clone, Copy, Debug)]
enum Origin {
    /// It is written so at this range of the ASTD.
    Copy(TextRange),
    /// It is one token that takes the place of what is written at this range.
    StandsFor(TextRange),
    /// Only the translation has it.
    Generated,
}

/// Joins strings, copies of words and other texts.
macro_rules! text {
    ($($part:expr),* $(,)?) => { Text::join([$(Text::from($part)),*], "") };
}
pub(super) use text;

impl Text {
    /// One token that the ASTD does not spell so.
    pub fn standing_for(range: TextRange, text: &str) -> Text {
        Text(vec![Piece { text: text.into(), origin: Origin::StandsFor(range) }])
    }

    pub fn join(parts: impl IntoIterator<Item = Text>, separator: &str) -> Text {
        let mut joined = Text::default();
        for (index, part) in parts.into_iter().enumerate() {
            if index > 0 && !separator.is_empty() {
                joined.0.extend(Text::from(separator).0);
            }
            joined.0.extend(part.0);
        }
        joined
    }

    pub fn size(&self) -> usize {
        self.0.iter().map(|piece| piece.text.len()).sum()
    }

    /// Maps the range of a token here to a range of the ASTD. A generated token that closes
    /// something is placed at the end of the last thing written, and any other at the start of the
    /// next, so that the range of a phrase covers just what is written of it.
    pub fn origins(&self) -> impl Fn(TextRange) -> TextRange + '_ {
        let (mut starts, mut written, mut offset) = (Vec::new(), Vec::new(), TextSize::default());
        for piece in &self.0 {
            starts.push(offset);
            if let Origin::Copy(range) | Origin::StandsFor(range) = piece.origin {
                written.push((offset, range));
            }
            offset += TextSize::of(&*piece.text);
        }
        move |token| {
            let index = starts.partition_point(|start| *start <= token.start()).saturating_sub(1);
            let Some(piece) = self.0.get(index) else { return TextRange::default() };
            let inner = token - starts[index];
            match piece.origin {
                Origin::Copy(range) => (inner + range.start()).intersect(range).unwrap_or(range),
                Origin::StandsFor(range) => range,
                Origin::Generated => {
                    let rest = piece.text.get(usize::from(inner.start())..).unwrap_or_default();
                    let next = written.partition_point(|(start, _)| *start <= token.start());
                    let before = written[..next].last().map(|(_, range)| range.end());
                    let after = written.get(next).map(|(_, range)| range.start());
                    let closes = rest.starts_with([')', '}']) || rest.starts_with("END");
                    TextRange::empty(
                        if closes { before } else { after.or(before) }.unwrap_or_default(),
                    )
                }
            }
        }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text(vec![Piece { text: text.into(), origin: Origin::Generated }])
    }
}

impl From<&Word> for Text {
    fn from(word: &Word) -> Text {
        Text(vec![Piece { text: word.text.clone(), origin: Origin::Copy(word.range) }])
    }
}

impl fmt::Display for Text {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for piece in &self.0 {
            formatter.write_str(&piece.text)?;
        }
        Ok(())
    }
}
