use sha2::{Digest, Sha384};

/// Takes a signed text piece by piece, so that the whole never has to be built.
pub(crate) trait Sink {
    fn put(&mut self, piece: &[u8]);

    fn put_in_capitals(&mut self, piece: &[u8]) {
        self.put(&piece.to_ascii_uppercase());
    }
}

impl Sink for Vec<u8> {
    #[inline]
    fn put(&mut self, piece: &[u8]) {
        self.extend_from_slice(piece);
    }
}

impl Sink for Sha384 {
    #[inline]
    fn put(&mut self, piece: &[u8]) {
        self.update(piece);
    }
}
