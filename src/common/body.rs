//! Collects a body up to a limit.

use bytes::Bytes;

use crate::Error;

pub(crate) struct Collector {
    limit: usize,
    announced: usize,
    /// Most bodies come in one piece, which is passed on with no copy.
    first: Bytes,
    all: Vec<u8>,
}

impl Collector {
    /// Refuses at once a body whose `announced` length is over the limit.
    pub(crate) fn new(limit: usize, announced: Option<u64>) -> Result<Self, Error> {
        match usize::try_from(announced.unwrap_or_default()) {
            Ok(announced) if announced <= limit => {
                Ok(Self { limit, announced, first: Bytes::new(), all: Vec::new() })
            }
            _ => Err(Error::TooLarge { limit }),
        }
    }

    pub(crate) fn push(&mut self, piece: Bytes) -> Result<(), Error> {
        let length = (self.first.len() + self.all.len()).saturating_add(piece.len());
        if length > self.limit {
            return Err(Error::TooLarge { limit: self.limit });
        }
        if length == piece.len() {
            self.first = piece;
            return Ok(());
        }
        if length > self.all.capacity() {
            self.all.reserve_exact(self.capacity_for(length) - self.all.len());
        }
        self.all.extend_from_slice(&std::mem::take(&mut self.first));
        self.all.extend_from_slice(&piece);
        Ok(())
    }

    /// The room to make once `length` bytes have arrived. Anyone can announce a length, so it is
    /// believed only after a sixteenth of it has come. Until then the buffer grows by half, which
    /// keeps the spare room small.
    fn capacity_for(&self, length: usize) -> usize {
        if (self.announced / 16..=self.announced).contains(&length) {
            self.announced
        } else {
            length.saturating_add(length / 2).min(self.limit)
        }
    }

    pub(crate) fn finish(self) -> Bytes {
        if self.all.is_empty() { self.first } else { self.all.into() }
    }
}
