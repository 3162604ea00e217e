//! The keys `rules` and `[guideline]`, as scenarios and saved games have them.

use crate::input::{InputError, Table, Value};
use crate::tetris::{Guideline, MOST_ROWS, RuleSet};

const KEYS: [&str; 8] =
    ["clears", "minis", "spins", "back_to_back", "combos", "perfect_clear", "delay", "hole_change"];

pub(crate) fn read_rules(file: &Table<'_>) -> Result<Option<Guideline>, InputError> {
    let set =
        file.optional("rules", |value| value.variant::<RuleSet>("rules"))?.unwrap_or_default();
    match (set.tables(), file.get("guideline")) {
        (None, Some(tables)) => Err(tables.error("these tables need `rules = \"guideline\"`")),
        (Some(_), _)
            if let Some(hold) = file.get("hold").filter(|hold| hold.bool() == Ok(false)) =>
        {
            Err(hold.error("the guideline always has hold"))
        }
        (Some(usual), Some(tables)) => read_tables(&tables.table()?, usual).map(Some),
        (usual, None) => Ok(usual),
    }
}

fn read_tables(table: &Table<'_>, usual: Guideline) -> Result<Guideline, InputError> {
    table.allow(&KEYS)?;
    let number = |key, usual| {
        Ok::<_, InputError>(
            table.optional(key, |value| value.integer(0..=MOST_ROWS))?.unwrap_or(usual),
        )
    };
    Ok(Guideline {
        clears: table.optional("clears", |value| read_list(value, 4))?.unwrap_or(usual.clears),
        minis: table.optional("minis", |value| read_list(value, 2))?.unwrap_or(usual.minis),
        spins: table.optional("spins", |value| read_list(value, 3))?.unwrap_or(usual.spins),
        combos: table.optional("combos", |value| read_list(value, 1))?.unwrap_or(usual.combos),
        back_to_back: number("back_to_back", usual.back_to_back)?,
        perfect_clear: number("perfect_clear", usual.perfect_clear)?,
        delay: number("delay", usual.delay)?,
        hole_change: table
            .optional("hole_change", |value| value.percent(0..=100))?
            .unwrap_or(usual.hole_change),
    })
}

/// The last entry fills a list that is short.
fn read_list<const N: usize>(value: Value<'_>, fewest: usize) -> Result<[u8; N], InputError> {
    let rows = value
        .array()?
        .into_iter()
        .map(|rows| rows.integer(0..=MOST_ROWS))
        .collect::<Result<Vec<u8>, _>>()?;
    if !(fewest..=N).contains(&rows.len()) {
        return Err(value.expected(if fewest == N {
            format!("a list of {N} numbers")
        } else {
            format!("a list of {fewest} to {N} numbers")
        }));
    }
    Ok(std::array::from_fn(|index| rows[index.min(rows.len() - 1)]))
}

pub(crate) fn write_rules(guideline: Option<Guideline>, file: &mut toml::Table) {
    let Some(it) = guideline else { return };
    file.insert("rules".into(), <&str>::from(RuleSet::Guideline).into());
    if it != Guideline::default() {
        let list = |rows: &[u8]| toml::Value::from(rows.to_vec());
        let values = [
            list(&it.clears),
            list(&it.minis),
            list(&it.spins),
            it.back_to_back.into(),
            list(&it.combos),
            it.perfect_clear.into(),
            it.delay.into(),
            it.hole_change.into(),
        ];
        file.insert(
            "guideline".into(),
            KEYS.map(str::to_owned).into_iter().zip(values).collect::<toml::Table>().into(),
        );
    }
}
