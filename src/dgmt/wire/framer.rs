//! Cuts a byte stream into frames.

use bytes::Bytes;

use super::{DecodeError, Link};

/// The most spare room that a framer keeps while it waits: enough for a usual frame.
const IDLE_CAPACITY: usize = 1024;

/// The receiving end of one link. It gives the same frames however the stream was split.
#[derive(Debug)]
pub struct Framer {
    link: Link,
    buffer: Vec<u8>,
    /// How much of the buffer has been given out.
    taken: usize,
}

impl Framer {
    /// A framer for one kind of link. It allocates nothing until bytes come.
    pub const fn new(link: Link) -> Self {
        Self { link, buffer: Vec::new(), taken: 0 }
    }

    /// Adds bytes that arrived. Call [`next_frame`](Self::next_frame) until it gives `None`.
    pub fn push(&mut self, bytes: &[u8]) {
        self.discard_taken();
        self.buffer.extend_from_slice(bytes);
    }

    /// The next whole frame, header included, or `None` until more bytes come.
    ///
    /// Only the header is checked, from its first byte on. A stream cannot recover from a bad
    /// header, so the error repeats: close the link.
    pub fn next_frame(&mut self) -> Result<Option<Bytes>, DecodeError> {
        let pending = &self.buffer[self.taken..];
        let frame = self.link.declared_size(pending)?.and_then(|size| pending.get(..size));
        // A copy, so that a frame which is kept for long does not pin its neighbours' memory.
        let frame = frame.map(Bytes::copy_from_slice);
        self.taken += frame.as_ref().map_or(0, Bytes::len);
        if frame.is_none() || self.pending() == 0 {
            self.discard_taken();
            self.buffer.shrink_to(IDLE_CAPACITY.max(2 * self.buffer.len()));
        }
        Ok(frame)
    }

    /// Gives `read` the next whole frame of the bytes pushed so far followed by `arrived`. A frame
    /// that arrives in one piece is not copied. Call it until it gives `None`.
    pub(crate) fn read_next<T>(
        &mut self,
        arrived: &mut &[u8],
        read: impl FnOnce(&[u8]) -> Result<T, DecodeError>,
    ) -> Result<Option<T>, DecodeError> {
        if self.pending() == 0 {
            if arrived.is_empty() {
                return Ok(None);
            }
            if let Ok(Some(size)) = self.link.declared_size(arrived)
                && let Some(frame) = arrived.split_off(..size)
            {
                return read(frame).map(Some);
            }
        }
        if !arrived.is_empty() {
            self.push(std::mem::take(arrived));
        }
        self.next_frame()?.map(|frame| read(&frame)).transpose()
    }

    /// How many bytes have arrived and not yet been given out as frames.
    pub fn pending(&self) -> usize {
        self.buffer.len() - self.taken
    }

    fn discard_taken(&mut self) {
        self.buffer.drain(..self.taken);
        self.taken = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reading_in_place_gives_the_same_frames_however_the_stream_is_cut() {
        let frames: [&[u8]; 3] = [b"DGMT\0\x08ab", b"DGMT\0\x06", b"DGMT\0\x07c"];
        let stream = frames.concat();
        for (first, second) in (0..=stream.len()).flat_map(|b| (0..=b).map(move |a| (a, b))) {
            let (mut framer, mut read) = (Framer::new(Link::Server), Vec::new());
            for mut part in [&stream[..first], &stream[first..second], &stream[second..]] {
                while let Some(frame) = framer.read_next(&mut part, |it| Ok(it.to_vec())).unwrap() {
                    read.push(frame);
                }
            }
            assert_eq!(read, frames, "cut at {first} and {second}");
        }
    }

    #[test]
    fn a_large_frame_leaves_no_large_buffer_behind() {
        let mut largest = b"DGMT\xff\xff".to_vec();
        largest.resize(0xffff, 0);
        for start_of_next in [&b""[..], b"DGMT\xff\xff"] {
            let mut framer = Framer::new(Link::Server);
            framer.push(&[&largest, start_of_next].concat());
            assert_eq!(framer.next_frame().unwrap().unwrap(), largest);
            assert_eq!(framer.next_frame(), Ok(None));
            assert!(framer.buffer.capacity() <= IDLE_CAPACITY);
        }
    }
}
