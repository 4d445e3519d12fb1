/// Takes a string to sign piece by piece, so that the whole never has to be in memory.
pub(crate) trait Sink {
    fn put(&mut self, piece: &[u8]);

    fn put_in_capitals(&mut self, piece: &[u8]) {
        self.put(&piece.to_ascii_uppercase());
    }
}

impl Sink for Vec<u8> {
    fn put(&mut self, piece: &[u8]) {
        self.extend_from_slice(piece);
    }
}

impl<F: FnMut(&[u8])> Sink for F {
    fn put(&mut self, piece: &[u8]) {
        self(piece);
    }
}
