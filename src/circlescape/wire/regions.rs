//! The framing of every packet: a magic number, an id, the regions' lengths, then the regions.

use bytes::{Buf, BufMut};

use super::WireError;

pub(in crate::circlescape) const MAGIC: [u8; 4] = [0xF0, 0x9F, 0xA6, 0x91];
const TWO_BYTES_FOLLOW: u8 = 254;
const FOUR_BYTES_FOLLOW: u8 = 255;

pub(super) fn encode(id: u8, regions: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = MAGIC.to_vec();
    bytes.extend([id, regions.len().try_into().expect("a message has at most 255 regions")]);
    for region in regions {
        match region.len() {
            len @ 0..254 => bytes.put_u8(len as u8),
            len @ 254..65_536 => {
                bytes.put_u8(TWO_BYTES_FOLLOW);
                bytes.put_u16(len as u16);
            }
            len => {
                bytes.put_u8(FOUR_BYTES_FOLLOW);
                bytes.put_u32(len.try_into().expect("a region is under 4 GiB"));
            }
        }
    }
    regions.iter().for_each(|region| bytes.extend_from_slice(region));
    bytes
}

/// The id and the regions of one whole packet.
pub(super) fn decode(bytes: &[u8]) -> Result<(u8, Vec<&[u8]>), WireError> {
    let rest = bytes.strip_prefix(&MAGIC).ok_or(WireError::Magic)?;
    let (&[id, count], mut rest) = rest.split_first_chunk().ok_or(WireError::Truncated)?;
    let lengths: Vec<usize> = (0..count).map(|_| length(&mut rest)).collect::<Result<_, _>>()?;
    let regions = lengths.into_iter().map(|len| rest.split_off(..len).ok_or(WireError::Truncated));
    let regions = regions.collect::<Result<_, _>>()?;
    if rest.is_empty() { Ok((id, regions)) } else { Err(WireError::Trailing) }
}

fn length(rest: &mut &[u8]) -> Result<usize, WireError> {
    let (width, least) = match rest.try_get_u8().or(Err(WireError::Truncated))? {
        TWO_BYTES_FOLLOW => (2, 254),
        FOUR_BYTES_FOLLOW => (4, 65_536),
        len => return Ok(len.into()),
    };
    let len = rest.try_get_uint(width).or(Err(WireError::Truncated))?;
    if len < least { Err(WireError::Overlong) } else { Ok(len as usize) }
}
