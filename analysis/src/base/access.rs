//! What an occurrence of a name does, in any notation.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Declaration,
    Read,
    Write,
}
