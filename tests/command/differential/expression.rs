//! Random expressions.

use super::dice::Dice;

#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    Fixed,
    Basic,
    Extended,
    Perl,
}

const CLASSES: &str = "[ab] [^a] [a-c] [^a-c] [A-Z] [0-9_] []a] [^]b] [a-] [.*] \
    [[:alpha:]] [[:upper:]] [[:lower:]] [^[:alnum:]] [[:space:][:digit:]] [[:punct:]] \
    [[:print:]] [[:graph:]] [[:blank:]x] [éя] [^é] \\w \\W \\s \\S";

/// Pieces of either syntax, in any order.
const SOUP: &str = r"a a b b 1 , - : . * * + ? ^ $ | ( ) { } [ ] \( \) \| \{ \} \+ \? \. \*
\< \> \b \B \w \` \' \- \a {1} {1,} {,2} {2,1} {} \{1\} \{,\} \{1,2\}
[^ [a-b] [b-a] [:alpha:] [[:alpha:]] [[:b:]] [a-b-c] [--a] (a) \(a\) (|)";

pub struct Writer<'a> {
    pub dice: &'a mut Dice,
    pub syntax: Syntax,
    pub letters: &'a [&'static str],
}

impl Writer<'_> {
    fn operator(&self, extended: &str) -> String {
        let escape = |c: char| {
            if self.syntax == Syntax::Basic && "(){}|+?".contains(c) {
                "\\"
            } else {
                ""
            }
        };
        extended
            .chars()
            .map(|c| format!("{}{c}", escape(c)))
            .collect()
    }

    pub fn literal(&mut self, most: usize) -> String {
        let string = self.dice.string(self.letters, 1..=most);
        if self.syntax == Syntax::Fixed {
            string
        } else {
            string.replace('.', "\\.").replace('*', "\\*")
        }
    }

    fn character(&mut self) -> String {
        match self.dice.within(0..=5) {
            0 => ".".to_owned(),
            1 | 2 => match self.dice.word(CLASSES) {
                // With the PCRE2 that grep 3.8 comes with, these miss wide characters.
                r"\S" | r"\W" if self.syntax == Syntax::Perl => r"[^\s]".to_owned(),
                class => class.to_owned(),
            },
            _ => self.literal(1),
        }
    }

    fn assertion(&mut self) -> &'static str {
        self.dice.word(if self.syntax == Syntax::Perl {
            r"\b \B (?=a) (?<!b) \K"
        } else {
            r"\b \B \< \>"
        })
    }

    fn repetition(&mut self) -> String {
        let repetition = self.dice.word("* * + + ? ? {2} {1,2} {0,1} {2,} {0} {0,3}");
        self.operator(repetition)
    }

    /// The C library misplaces assertions that are inside repeated groups, so those have none.
    fn branch(&mut self, depth: usize, may_assert: bool) -> String {
        let mut branch = String::from(if may_assert && self.dice.one_in(7) {
            "^"
        } else {
            ""
        });
        for _ in 0..self.dice.within(1..=3) {
            let is_repeated = self.dice.one_in(3);
            branch += &match self.dice.within(0..=9) {
                0 | 1 if depth > 0 => {
                    let inner = self.alternation(depth - 1, may_assert && !is_repeated);
                    self.operator("(") + &inner + &self.operator(")")
                }
                2 if may_assert && !is_repeated => self.assertion().to_owned(),
                3..=5 => self.literal(3),
                _ => self.character(),
            };
            if is_repeated {
                branch += &self.repetition();
            }
        }
        branch
            + if may_assert && self.dice.one_in(7) {
                "$"
            } else {
                ""
            }
    }

    fn alternation(&mut self, depth: usize, may_assert: bool) -> String {
        let branches = (0..self.dice.pick(&[1, 1, 1, 2, 3])).map(|_| {
            if self.dice.one_in(25) {
                String::new()
            } else {
                self.branch(depth, may_assert)
            }
        });
        branches.collect::<Vec<_>>().join(&self.operator("|"))
    }

    pub fn any(&mut self) -> String {
        if self.syntax == Syntax::Fixed {
            self.literal(4)
        } else {
            self.alternation(2, true)
        }
    }

    /// With no assertion, too.
    pub fn never_empty(&mut self) -> String {
        self.literal(2) + &self.branch(1, false)
    }

    /// Matches only letters and digits.
    pub fn word(&mut self) -> String {
        let letters: Vec<&str> = self
            .letters
            .iter()
            .copied()
            .filter(|letter| letter.as_bytes()[0].is_ascii_alphanumeric())
            .collect();
        let mut word = self.dice.string(&letters, 1..=3);
        if self.syntax != Syntax::Fixed && !self.dice.one_in(4) {
            word += self.dice.word(r"[ab] [a-s] \w [[:alnum:]]");
            word += &self.repetition();
        }
        word
    }

    /// One of a long list, so it should seldom match.
    pub fn listed(&mut self) -> String {
        match self.dice.within(0..=5) {
            _ if self.syntax == Syntax::Fixed => self.literal(3) + &self.literal(6),
            0 => self.literal(3) + &self.branch(1, false) + &self.literal(3),
            1 => {
                self.assertion().to_owned()
                    + &self.literal(2)
                    + "."
                    + &self.literal(2)
                    + self.dice.pick(&["", "$"])
            }
            _ => {
                self.literal(3)
                    + &self.character()
                    + &self.literal(2)
                    + &self.character()
                    + &self.literal(4)
            }
        }
    }

    /// Kept plain: the C library loses matches when a group that is referred to is repeated or
    /// ambiguous.
    pub fn with_back_reference(&mut self) -> String {
        let inner = match self.dice.within(0..=2) {
            0 => self.character() + &self.operator("+"),
            1 => self.literal(1) + &self.operator("|") + &self.literal(2),
            _ => self.character(),
        };
        let between = if self.dice.one_in(2) {
            self.character() + self.dice.pick(&["", "*"])
        } else {
            String::new()
        };
        let (before, after) = (
            self.dice.pick(&["", "", "^", r"\b"]),
            self.dice.pick(&["", "", "$", r"\b"]),
        );
        format!(
            "{before}{}{inner}{}{between}\\1{after}",
            self.operator("("),
            self.operator(")")
        )
    }

    /// Often malformed, and full of odd cases.
    pub fn soup(&mut self) -> String {
        self.dice
            .string(&SOUP.split_whitespace().collect::<Vec<_>>(), 1..=6)
    }
}
