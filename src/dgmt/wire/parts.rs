//! Any frame as a list of its fields, and back. The decoder says what the fields are, so no message is known by name.

use std::sync::LazyLock;

use bytes::Bytes;

use super::link::Prefix;
use super::reader::{Decoded, Reader};
use super::writer::Writer;
use super::{Frame, Link, PublicKey, Revision};

/// No answer or status code is higher.
const HIGHEST_CODE: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    /// An id, code, number or hash of so many bytes.
    Number(usize),
    /// How many entries a list has. Their fields follow.
    Count,
    Text,
    /// Part of a key, a signature or a ciphertext.
    Crypto,
    /// A relayed frame.
    Frame,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
    pub(super) prefix: Prefix,
}

#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) field: Field,
    pub(crate) value: Bytes,
}

/// The link and type byte of a frame. A keep-alive has no type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kind {
    pub(crate) link: Link,
    code: Option<u8>,
}

/// A message that a revision has.
pub(crate) struct Form {
    pub(crate) kind: Kind,
    pub(crate) name: &'static str,
    pub(crate) is_the_servers: bool,
    /// Every field that it can have.
    pub(crate) fields: Vec<&'static str>,
}

impl Field {
    /// The plainest value that decodes.
    pub(crate) fn blank(self) -> Bytes {
        match self.shape {
            Shape::Number(len) => vec![0; len].into(),
            Shape::Count => vec![0].into(),
            Shape::Frame => {
                Writer::frame(Link::Peer, Revision::default(), |_| Ok(())).unwrap_or_default()
            }
            Shape::Crypto if self.name == "public_key" => {
                PublicKey::default().to_der().unwrap_or_default().into()
            }
            Shape::Text | Shape::Crypto => Bytes::new(),
        }
    }
}

impl Kind {
    pub(crate) fn of(frame: &[u8]) -> Self {
        let link = Link::of(frame);
        Self { link, code: frame.get(link.header_len()).copied() }
    }

    pub(crate) fn name(self, revision: Revision) -> Option<&'static str> {
        forms(revision).iter().find(|form| form.kind == self).map(|form| form.name)
    }

    /// A frame in which `value` fills each field that the decoder asks for, unless that does not decode.
    pub(crate) fn assemble(
        self,
        revision: Revision,
        mut value: impl FnMut(Field) -> Bytes,
    ) -> Option<Bytes> {
        let mut parts: Vec<Part> = Vec::new();
        loop {
            let frame = Writer::frame(self.link, revision, |w| {
                w.raw(self.code.as_slice());
                parts
                    .iter()
                    .try_for_each(|part| w.sized(part.field.name, part.field.prefix, &part.value))
            });
            let frame = frame.ok()?;
            let (fields, message) = survey(&frame, revision);
            match fields.get(parts.len()) {
                Some(&(field, _)) => parts.push(Part { field, value: value(field) }),
                None => return message.is_ok().then_some(frame),
            }
        }
    }

    /// What the decoder makes of this type when every list has an entry, under each code in turn.
    fn form(self, revision: Revision) -> Option<Form> {
        let mut fields = Vec::new();
        let mut specimen = |code: u8| {
            self.assemble(revision, |field| {
                if !fields.contains(&field.name) {
                    fields.push(field.name);
                }
                match field.shape {
                    Shape::Count => vec![1].into(),
                    Shape::Number(1) => vec![code].into(),
                    _ => field.blank(),
                }
            })
        };
        let specimens: Vec<Bytes> = (0..=HIGHEST_CODE).filter_map(&mut specimen).collect();
        let message = Frame::decode_as(specimens.first()?, revision).ok()?;
        Some(Form {
            kind: self,
            name: message.name(),
            is_the_servers: matches!(message, Frame::Server(_)),
            fields,
        })
    }
}

pub(crate) fn forms(revision: Revision) -> &'static [Form] {
    static FORMS: [LazyLock<Vec<Form>>; 2] = [
        LazyLock::new(|| find_forms(Revision::V1_2_0_1)),
        LazyLock::new(|| find_forms(Revision::V1_1_0_1)),
    ];
    &FORMS[usize::from(revision == Revision::V1_1_0_1)]
}

fn find_forms(revision: Revision) -> Vec<Form> {
    let codes = || [None].into_iter().chain((0..=u8::MAX).map(Some));
    let kinds = [Link::Server, Link::Peer]
        .into_iter()
        .flat_map(|link| codes().map(move |code| Kind { link, code }));
    kinds.filter_map(|kind| kind.form(revision)).collect()
}

/// The fields of a frame in order, if it decodes.
pub(crate) fn dissect(frame: &Bytes, revision: Revision) -> Option<Vec<Part>> {
    let (fields, message) = survey(frame, revision);
    message.ok()?;
    let ends = fields.iter().skip(1).map(|(_, start)| *start).chain([frame.len()]);
    let part = |(&(field, start), end): (&(Field, usize), usize)| Part {
        field,
        value: frame.slice(start + field.prefix.width()..end),
    };
    Some(fields.iter().zip(ends).map(part).collect())
}

fn survey(frame: &Bytes, revision: Revision) -> (Vec<(Field, usize)>, Decoded<Frame>) {
    let (link, mut reader) = (Link::of(frame), Reader::new(frame, revision));
    let message = reader.frame(link, |r, kind| {
        r.begin_survey();
        Frame::read(r, link, kind)
    });
    (reader.into_survey(), message)
}
