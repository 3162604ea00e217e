//! What must hold for any bytes given to the codec.

#[allow(dead_code, unused_imports, reason = "the server and the bots use the rest")]
#[path = "../../src/dgmt/wire/mod.rs"]
pub mod wire;
#[path = "../../tests/it/wire/verdict.rs"]
mod verdict;

use bytes::Bytes;
use verdict::check_frame;
use wire::{Frame, Framer, Link, Login, Registration, Revision};

/// Takes `data` as a frame, as a stream, as a payload behind a true header and as a decrypted block.
pub fn check(data: &[u8], revision: Revision) {
    check_frame(&Bytes::copy_from_slice(data), revision);
    for link in [Link::Server, Link::Peer] {
        let whole = frames(link, data, usize::MAX);
        assert_eq!(whole, frames(link, data, 1 + data.len() % 13));
        whole.iter().for_each(|frame| check_frame(frame, revision));
        if let (Ok(size), Some(payload)) =
            (u16::try_from(data.len()), data.get(link.header_len()..))
        {
            let frame = [link.magic().as_bytes(), &size.to_be_bytes(), payload].concat();
            check_frame(&frame.into(), revision);
        }
    }
    if revision.seals_names() {
        let blocks = [
            Registration::open(data.to_vec()).map(|it| it.block()),
            Login::open(data.to_vec()).map(|it| it.block()),
        ];
        blocks.into_iter().flatten().for_each(|block| assert_eq!(block.unwrap(), data));
    }
}

fn frames(link: Link, stream: &[u8], chunk: usize) -> Vec<Bytes> {
    let (mut framer, mut frames) = (Framer::new(link), Vec::new());
    for chunk in stream.chunks(chunk) {
        framer.push(chunk);
        frames.extend(std::iter::from_fn(|| framer.next_frame().ok().flatten()));
    }
    frames
}

