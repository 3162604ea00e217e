//! An operation on a block: runs of bytes, each behind an offset and a length.

use super::reader::{Reader, WireError};

/// The bits of the offset and of the length in formats 0 to 6.
const FORMATS: [(u32, u32); 7] = [(4, 4), (6, 2), (8, 8), (12, 4), (16, 8), (20, 4), (24, 8)];
/// The format whose length is in the format byte, and whose offset is the next byte.
const SPLIT_FORMAT: u8 = 7;
const LONGEST_RUN: usize = 256;

/// The operation that writes the bytes of `block` for which `is_stale`. A block is under 16 MiB.
pub(crate) fn encode(block: &[u8], is_stale: impl Fn(usize) -> bool) -> Vec<u8> {
    let (mut out, mut end) = (Vec::new(), 0);
    while let Some(start) = (end..block.len()).find(|&index| is_stale(index)) {
        let len = (start..block.len()).take(LONGEST_RUN).take_while(|&it| is_stale(it)).count();
        put_indices(&mut out, (start - end) as u32, len as u32 - 1);
        end = start + len;
        out.extend(&block[start..end]);
    }
    out
}

/// Writes the shortest format that fits.
fn put_indices(out: &mut Vec<u8>, offset: u32, last: u32) {
    let fits =
        |(offset_bits, len_bits): (u32, u32)| offset >> offset_bits == 0 && last >> len_bits == 0;
    let format = FORMATS.into_iter().position(fits).expect("a block is under 16 MiB");
    if fits((4, 3)) {
        out.push((1 | offset << 1 | last << 5) as u8);
    } else if format > 1 && fits((8, 4)) {
        out.extend([SPLIT_FORMAT << 1 | (last as u8) << 4, offset as u8]);
    } else {
        let (offset_bits, len_bits) = FORMATS[format];
        out.push((format as u8) << 1);
        out.extend(
            &(offset | last << offset_bits).to_le_bytes()[..(offset_bits + len_bits) as usize / 8],
        );
    }
}

/// Applies all of an operation, or none if it is cut short. Bytes beyond the block are ignored.
pub(crate) fn apply(block: &mut [u8], operation: &[u8]) -> Result<(), WireError> {
    let runs = Reader(operation).repeat(|reader| {
        let (offset, last) = indices(reader)?;
        Ok((offset as usize, reader.take(last as usize + 1)?))
    })?;
    let mut end = 0_usize;
    for (offset, run) in runs {
        let start = end.saturating_add(offset);
        block.iter_mut().skip(start).zip(run).for_each(|(byte, new)| *byte = *new);
        end = start.saturating_add(run.len());
    }
    Ok(())
}

fn indices(reader: &mut Reader<'_>) -> Result<(u32, u32), WireError> {
    let first = u32::from(reader.u8()?);
    if first & 1 == 1 {
        return Ok((first >> 1 & 0xf, first >> 5));
    }
    let Some(&(offset_bits, len_bits)) = FORMATS.get(first as usize >> 1 & 7) else {
        return Ok((reader.u8()?.into(), first >> 4));
    };
    let bytes = reader.take((offset_bits + len_bits) as usize / 8)?;
    let word = bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    Ok((word & ((1 << offset_bits) - 1), word >> offset_bits))
}
