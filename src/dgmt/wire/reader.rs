//! A cursor over a frame, whose every error names a field and an offset.

use std::ops::Range;

use bytes::Bytes;

use super::link::Prefix;
use super::parts::{Field, Shape};
use super::{DecodeError, Link, Mask, Problem, Revision};

pub(super) type Decoded<T> = Result<T, DecodeError>;

pub(super) struct Reader<'a> {
    frame: &'a Bytes,
    at: usize,
    /// The end of the frame being read: the whole, or the one inside a MESSAGE_FROM.
    end: usize,
    mask: Mask,
    revision: Revision,
    /// If it is kept: each field that reading was begun on, and where.
    survey: Option<Vec<(Field, usize)>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(frame: &'a Bytes, revision: Revision) -> Self {
        Self { frame, at: 0, end: frame.len(), mask: Mask::default(), revision, survey: None }
    }

    pub(super) fn is_1_1(&self) -> bool {
        self.revision == Revision::V1_1_0_1
    }

    /// Reads a field that 1.1.0.1 lacks.
    pub(super) fn since_1_2<T: Default>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Decoded<T>,
    ) -> Decoded<T> {
        if self.is_1_1() { Ok(T::default()) } else { read(self) }
    }

    /// How the length of a last field is given, where 1.1.0.1 lets it run to the frame's end.
    pub(super) fn last_prefix(&self) -> Prefix {
        Prefix::of_last(self.revision)
    }

    pub(super) fn offset(&self) -> usize {
        self.at
    }

    pub(super) fn begin_survey(&mut self) {
        self.survey = Some(Vec::new());
    }

    pub(super) fn into_survey(self) -> Vec<(Field, usize)> {
        self.survey.unwrap_or_default()
    }

    #[inline]
    fn begin(&mut self, name: &'static str, shape: Shape, prefix: Prefix) {
        if let Some(survey) = &mut self.survey {
            survey.push((Field { name, shape, prefix }, self.at));
        }
    }

    pub(super) fn into_mask(self) -> Mask {
        self.mask
    }

    /// Reads all that is left as one frame. `payload` is given its type, or `None` if it is empty.
    pub(super) fn frame<T>(
        &mut self,
        link: Link,
        payload: impl FnOnce(&mut Self, Option<u8>) -> Decoded<T>,
    ) -> Decoded<T> {
        self.header(link)?;
        let kind = if self.at == self.end { None } else { Some(self.u8("type")?) };
        let message = payload(self, kind)?;
        match self.end - self.at {
            0 => Ok(message),
            extra => Err(fault("end", self.at, Problem::Trailing(extra))),
        }
    }

    fn header(&mut self, link: Link) -> Decoded<()> {
        let start = self.at;
        link.declared_size(&self.frame[start..self.end])
            .map_err(|error| DecodeError { offset: start + error.offset, ..error })?;
        self.take("magic", link.magic().len())?;
        let size_at = self.at;
        let (size, actual) = (usize::from(self.u16("size")?), self.end - start);
        if size != actual {
            return Err(fault("size", size_at, Problem::SizeMismatch { size, actual }));
        }
        Ok(())
    }

    /// Reads a sized field that has a structure of its own, and gives its bytes.
    pub(super) fn enclosed(
        &mut self,
        field: &'static str,
        prefix: Prefix,
        check: impl FnOnce(&mut Self) -> Decoded<()>,
    ) -> Decoded<Bytes> {
        self.begin(field, Shape::Frame, prefix);
        let inner = self.sized(field, prefix)?;
        let (outer_end, survey) = (self.end, self.survey.take());
        (self.at, self.end) = (inner.start, inner.end);
        let checked = check(self);
        self.survey = survey;
        checked?;
        (self.at, self.end) = (inner.end, outer_end);
        Ok(self.frame.slice(inner))
    }

    /// Runs `read`, and also gives the bytes that it went over.
    pub(super) fn spanned<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Decoded<T>,
    ) -> Decoded<(T, Bytes)> {
        let start = self.at;
        let value = read(self)?;
        Ok((value, self.frame.slice(start..self.at)))
    }

    fn take(&mut self, field: &'static str, needed: usize) -> Decoded<Range<usize>> {
        let (start, left) = (self.at, self.end - self.at);
        if needed > left {
            return Err(fault(field, start, Problem::Truncated { needed, left }));
        }
        self.at += needed;
        Ok(start..self.at)
    }

    fn sized(&mut self, field: &'static str, prefix: Prefix) -> Decoded<Range<usize>> {
        let len = match prefix {
            Prefix::U8 => u8::from_be_bytes(self.bytes(field)?).into(),
            Prefix::U16 => u16::from_be_bytes(self.bytes(field)?).into(),
            Prefix::None => self.end - self.at,
        };
        self.take(field, len)
    }

    pub(super) fn array<const N: usize>(&mut self, field: &'static str) -> Decoded<[u8; N]> {
        self.begin(field, Shape::Number(N), Prefix::None);
        self.bytes(field)
    }

    fn bytes<const N: usize>(&mut self, field: &'static str) -> Decoded<[u8; N]> {
        let mut array = [0; N];
        array.copy_from_slice(&self.frame[self.take(field, N)?]);
        Ok(array)
    }

    pub(super) fn u8(&mut self, field: &'static str) -> Decoded<u8> {
        self.array(field).map(u8::from_be_bytes)
    }

    pub(super) fn u16(&mut self, field: &'static str) -> Decoded<u16> {
        self.array(field).map(u16::from_be_bytes)
    }

    pub(super) fn u32(&mut self, field: &'static str) -> Decoded<u32> {
        self.array(field).map(u32::from_be_bytes)
    }

    pub(super) fn u64(&mut self, field: &'static str) -> Decoded<u64> {
        self.array(field).map(u64::from_be_bytes)
    }

    pub(super) fn bool(&mut self, field: &'static str) -> Decoded<bool> {
        Ok(self.u8(field)? != 0)
    }

    pub(super) fn text(&mut self, field: &'static str, prefix: Prefix) -> Decoded<String> {
        self.begin(field, Shape::Text, prefix);
        let range = self.sized(field, prefix)?;
        match str::from_utf8(&self.frame[range.clone()]) {
            Ok(text) => Ok(text.to_owned()),
            Err(error) => Err(fault(field, range.start + error.valid_up_to(), Problem::NotUtf8)),
        }
    }

    /// Reads part of a key, a signature or a ciphertext, and puts it in the mask.
    pub(super) fn crypto(&mut self, field: &'static str, prefix: Prefix) -> Decoded<Bytes> {
        self.begin(field, Shape::Crypto, prefix);
        let range = self.sized(field, prefix)?;
        self.mask.hide(range.clone());
        Ok(self.frame.slice(range))
    }

    /// Reads a one-byte count and that many items.
    pub(super) fn list<T>(
        &mut self,
        field: &'static str,
        mut item: impl FnMut(&mut Self) -> Decoded<T>,
    ) -> Decoded<Vec<T>> {
        self.begin(field, Shape::Count, Prefix::None);
        let [count] = self.bytes(field)?;
        let mut items = Vec::with_capacity(count.into());
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// The error for the one-byte code that was just read.
    pub(super) fn refuse_code(&self, field: &'static str, problem: Problem) -> DecodeError {
        fault(field, self.at - 1, problem)
    }
}

pub(super) fn fault(field: &'static str, offset: usize, problem: Problem) -> DecodeError {
    DecodeError { field, offset, problem }
}
