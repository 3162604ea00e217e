//! The terms on which a bot plays, and where they are unequal.

use serde::Serialize;

use crate::bot::BotSpec;
use crate::text::plain;
use crate::time::millis;

#[derive(Debug, Serialize)]
pub(crate) struct Terms {
    /// In pieces a second.
    pub(crate) pace: f64,
    /// The name and version that an external bot gave.
    program: Option<String>,
    version: Option<String>,
    think_ms: Option<u64>,
    clock_ms: Option<u64>,
}

impl Terms {
    pub(super) fn of(bot: &BotSpec) -> Self {
        let program = bot.program();
        let identity = |part: usize| Some(program?.identity.get()?[part].clone());
        Self {
            pace: bot.pace().into(),
            program: identity(0),
            version: identity(1),
            think_ms: program.map(|it| millis(it.think)),
            clock_ms: program.and_then(|it| it.clock()).map(millis),
        }
    }

    pub(super) fn introduction(&self, bot: &str) -> Option<String> {
        let (program, version) = (self.program.as_ref()?, self.version.as_ref()?);
        let clock = self.clock_ms.map_or("no clock".to_owned(), |ms| format!("a clock of {ms} ms"));
        let program = [program.as_str(), version].join(" ");
        let program =
            Some(program.trim()).filter(|it| !it.is_empty()).unwrap_or("a program with no name");
        Some(plain(&format!(
            "{bot} is {program}. It gets {} ms to think before each move, and {clock}.",
            self.think_ms?
        )))
    }
}

/// A sentence for each term that differs between `bots`.
pub(super) fn inequalities(bots: &[(&str, &Terms)]) -> Vec<String> {
    let unequal = |what: &str, term: &dyn Fn(&Terms) -> Option<String>| {
        let terms: Vec<_> =
            bots.iter().filter_map(|(name, terms)| Some((name, term(terms)?))).collect();
        let list: Vec<_> = terms.iter().map(|(name, term)| format!("{name} {term}")).collect();
        let is_unequal = terms.windows(2).any(|two| two[0].1 != two[1].1);
        is_unequal.then(|| {
            plain(&format!(
                "Unequal terms: the ratings include a difference in {what} ({}).",
                list.join(", ")
            ))
        })
    };
    let clock = |it: &Terms| {
        it.think_ms.map(|_| it.clock_ms.map_or("none".to_owned(), |ms| format!("{ms} ms")))
    };
    [
        unequal("pace", &|it| Some(format!("{} pieces a second", it.pace))),
        unequal("thinking time", &|it| it.think_ms.map(|ms| format!("{ms} ms"))),
        unequal("clock", &clock),
    ]
    .into_iter()
    .flatten()
    .collect()
}
