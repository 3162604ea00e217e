//! A fault as a `[[fault]]` table.

use super::file::span;
use super::limits;
use crate::input::{InputError, Table, Value, format_duration};
use crate::sim::{Cue, Deed, Fault, FaultKind, Hostile, Protocol, Target};

const COMMON_KEYS: [&str; 9] =
    ["kind", "host", "between", "after", "nth", "from", "byte", "at", "for"];
const STRENGTH_KEYS: [&str; 4] = ["every", "extra", "percent", "bytes_per_second"];

const HOSTILE_KEYS: [&str; 3] = ["message", "times", "variant"];
const ALTER_KEYS: [&str; 2] = ["field", "change"];

/// The key that sets how strong a fault of this kind is, and its value.
fn strength(kind: FaultKind) -> Option<(&'static str, toml::Value)> {
    Some(match kind {
        FaultKind::Flap(every) => ("every", format_duration(every).into()),
        FaultKind::Latency(extra)
        | FaultKind::Hostile(Hostile { deed: Deed::Delay(extra), .. }) => {
            ("extra", format_duration(extra).into())
        }
        FaultKind::Loss(percent) | FaultKind::Duplicate(percent) | FaultKind::Reorder(percent) => {
            ("percent", percent.into())
        }
        FaultKind::Drift(percent) => ("percent", percent.into()),
        FaultKind::Bandwidth(rate) => ("bytes_per_second", rate.into()),
        _ => return None,
    })
}

pub(in crate::sim) fn fault_table(fault: &Fault) -> toml::Table {
    let mut table = toml::Table::new();
    let mut put = |key: &str, value: toml::Value| table.insert(key.to_owned(), value);
    put("kind", fault.kind.name().into());
    match &fault.target {
        Target::Everyone => None,
        Target::Host(host) => put("host", host.clone().into()),
        Target::Between(groups) => put("between", groups.clone().into()),
    };
    if let FaultKind::Hostile(Hostile { deed, message, times, variant }) = fault.kind {
        put("message", message.into());
        if let Deed::Alter(field, tweak) = deed {
            put("field", field.into());
            put("change", <&str>::from(tweak).into());
        }
        if times > 1 {
            put("times", times.into());
        }
        if variant > 0 {
            put("variant", variant.into());
        }
    }
    if let Some((key, value)) = strength(fault.kind) {
        put(key, value);
    }
    if let Some(cue) = &fault.after {
        put("after", cue.name.into());
        if cue.nth > 1 {
            put("nth", cue.nth.into());
        }
        if let Some(host) = &cue.from {
            put("from", host.clone().into());
        }
        if let Some(byte) = cue.byte {
            put("byte", byte.into());
        }
    }
    put("at", format_duration(fault.at).into());
    if let Some(lasts) = fault.lasts {
        put("for", format_duration(lasts).into());
    }
    table
}

pub(super) fn read_fault<P: Protocol>(
    table: &Table<'_>,
    hosts: &[String],
) -> Result<Fault, InputError> {
    table.allow(&[&COMMON_KEYS[..], &STRENGTH_KEYS, &HOSTILE_KEYS, &ALTER_KEYS].concat())?;
    let host = |value: Value<'_>| Ok(hosts[value.choice("host", hosts)?].clone());
    let fault = Fault {
        kind: read_kind::<P>(table)?,
        target: read_target(table, host)?,
        after: read_cue::<P>(table, host)?,
        at: table.optional("at", |value| span(value, limits::ANY_TIME))?.unwrap_or_default(),
        lasts: table
            .get("for")
            .filter(|value| !is_forever(*value))
            .map(|value| span(value, limits::ANY_TIME))
            .transpose()?,
    };
    limits::check_fault::<P>(&fault, hosts).map_err(|error| table.error(error))?;
    Ok(fault)
}

fn is_forever(value: Value<'_>) -> bool {
    value.string().is_ok_and(|word| {
        ["forever", "for ever", "ever"].iter().any(|it| crate::input::same_name(word, it))
    })
}

fn read_kind<P: Protocol>(table: &Table<'_>) -> Result<FaultKind, InputError> {
    let named = table.require("kind")?;
    let kind = P::catalogue().fault_kind(named.string()?).map_err(|error| named.error(error))?;
    if let FaultKind::Hostile(hostile) = kind {
        return read_hostile::<P>(table, hostile.deed).map(FaultKind::Hostile);
    }
    let key = strength(kind).map(|(key, _)| key);
    table.allow(&COMMON_KEYS.into_iter().chain(key).collect::<Vec<_>>())?;
    let Some(value) = key.and_then(|key| table.get(key)) else { return Ok(kind) };
    Ok(match kind {
        FaultKind::Flap(_) => FaultKind::Flap(span(value, limits::FLAP)?),
        FaultKind::Latency(_) => FaultKind::Latency(span(value, limits::ANY_TIME)?),
        FaultKind::Loss(_) => FaultKind::Loss(value.percent(limits::SHARE)?),
        FaultKind::Duplicate(_) => FaultKind::Duplicate(value.percent(limits::SHARE)?),
        FaultKind::Reorder(_) => FaultKind::Reorder(value.percent(limits::SHARE)?),
        FaultKind::Drift(_) => FaultKind::Drift(value.percent(limits::DRIFT)?),
        FaultKind::Bandwidth(_) => FaultKind::Bandwidth(value.integer(limits::BANDWIDTH)?),
        _ => kind,
    })
}

fn read_hostile<P: Protocol>(table: &Table<'_>, deed: Deed) -> Result<Hostile, InputError> {
    let own_keys: &[&str] = match deed {
        Deed::Delay(_) => &["extra"],
        Deed::Alter(..) => &ALTER_KEYS,
        _ => &[],
    };
    table.allow(&[&COMMON_KEYS[..], &HOSTILE_KEYS, own_keys].concat())?;
    let catalogue = P::catalogue();
    let message =
        catalogue.messages[table.require("message")?.choice("message", &catalogue.messages)?];
    let deed = match deed {
        Deed::Delay(usual) => Deed::Delay(
            table.optional("extra", |value| span(value, limits::ANY_TIME))?.unwrap_or(usual),
        ),
        Deed::Alter(_, usual) => {
            let fields =
                catalogue.fields_of.map(|fields_of| fields_of(message)).unwrap_or_default();
            if fields.is_empty() {
                return Err(table.error(format!("{message} has no field to alter")));
            }
            let field =
                fields[table.require("field")?.choice(&format!("field of {message}"), &fields)?];
            Deed::Alter(
                field,
                table.optional("change", |value| value.variant("change"))?.unwrap_or(usual),
            )
        }
        deed => deed,
    };
    Ok(Hostile {
        deed,
        message,
        times: table.optional("times", |value| value.integer(limits::TIMES))?.unwrap_or(1),
        variant: table.optional("variant", |value| value.integer(0..=u32::MAX))?.unwrap_or(0),
    })
}

fn read_target(
    table: &Table<'_>,
    host: impl Fn(Value<'_>) -> Result<String, InputError> + Copy,
) -> Result<Target, InputError> {
    match (table.get("host"), table.get("between")) {
        (Some(_), Some(between)) => Err(between.error("give `host` or `between`, not both")),
        (Some(value), None) => Ok(Target::Host(host(value)?)),
        (None, Some(between)) => {
            let group = |group: Value<'_>| group.one_or_many().into_iter().map(host).collect();
            Ok(Target::Between(between.array()?.into_iter().map(group).collect::<Result<_, _>>()?))
        }
        (None, None) => Ok(Target::Everyone),
    }
}

fn read_cue<P: Protocol>(
    table: &Table<'_>,
    host: impl Fn(Value<'_>) -> Result<String, InputError>,
) -> Result<Option<Cue>, InputError> {
    let Some(after) = table.get("after") else {
        return match table.get("nth").or(table.get("from")).or(table.get("byte")) {
            Some(value) => Err(value.error(format!("`{}` needs `after`", value.key()))),
            None => Ok(None),
        };
    };
    let cues = P::catalogue().cues();
    Ok(Some(Cue {
        name: cues[after.choice("message, note or branch", &cues)?],
        from: table.optional("from", host)?,
        byte: table.optional("byte", |value| value.integer(1..=u32::from(u16::MAX)))?,
        nth: table.optional("nth", |value| value.integer(1..=u32::MAX))?.unwrap_or(1),
    }))
}
