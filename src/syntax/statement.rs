//! Commands and blocks.

use std::sync::Arc;

use super::{
    Action, Assignment, Builder, Expression, Form, Listing, Mode, NamedProblem, OutputStyle, Pair, Rule, Statement,
    Symbol, Tokens, Verb, optional, required, tokens,
};
use crate::source::{Error, Result, Span};

impl Builder<'_> {
    pub(super) fn statement(&mut self, pair: Pair<'_>) -> Result<Statement> {
        let span = self.span(&pair);
        let is_bare_check = || pair.clone().into_inner().len() == 2;
        let action = match pair.as_rule() {
            Rule::check if is_bare_check() => Action::RunChecks,
            Rule::entity | Rule::objective | Rule::constraint | Rule::plain_constraint | Rule::node | Rule::check => {
                Action::Declare { declaration: self.declaration(pair)?, replace: false }
            }
            Rule::refused => return Err(refusal(pair.as_str(), span)),
            Rule::semicolon | Rule::plugin => Action::Nothing,
            Rule::bare => Action::Evaluate(self.expression(required(&mut tokens(pair)))?),
            rule => self.nested(span, |builder| builder.scoped(|inner| inner.command(rule, &mut tokens(pair))))?,
        };
        Ok(Statement { span, action })
    }

    fn command(&mut self, rule: Rule, tokens: &mut Tokens<'_>) -> Result<Action> {
        let keyword = required(tokens);
        let word = keyword.as_str();
        let action = match rule {
            Rule::switch if tokens.peek().is_none_or(|next| next.as_rule() == Rule::semicolon) => {
                Action::Recall(Some(verb(word)))
            }
            Rule::assignment | Rule::switch => Action::Assign(self.assignment(word, tokens)?),
            Rule::for_loop | Rule::repeat_loop => self.looping(tokens)?,
            Rule::branch => self.branch(tokens)?,
            Rule::jump => self.jump(&keyword, tokens)?,
            Rule::output => self.output(word, tokens)?,
            Rule::read => {
                let (over, targets) = (self.over(tokens)?, self.items(tokens, Rule::output_target)?);
                Action::Read { over, targets, path: self.path(required(tokens))? }
            }
            Rule::source => {
                let mode = [("data", Mode::Data), ("model", Mode::Model), ("commands", Mode::Model)];
                let mode = mode.into_iter().find(|entry| entry.0 == word).map(|entry| entry.1);
                Action::Source { mode, path: optional(tokens, Rule::path).map(|path| self.path(path)).transpose()? }
            }
            Rule::load => {
                let name = self.declared(&required(tokens))?;
                tokens.next();
                let path = self.path(required(tokens))?;
                let [sheet, columns] = [Rule::sheet, Rule::columns].map(|rule| {
                    let titles = optional(tokens, rule).into_iter().flat_map(super::tokens);
                    titles
                        .filter(|part| part.as_rule() == Rule::title)
                        .map(|title| self.path(title))
                        .collect::<Result<Vec<_>>>()
                });
                let numbers_rows = optional(tokens, Rule::rows_word).is_some();
                Action::Load { name, path, sheet: sheet?.pop(), columns: columns?, numbers_rows }
            }
            Rule::option => Action::Options(self.settings(tokens)?),
            Rule::solve => {
                Action::Solve(optional(tokens, Rule::subscripted).map(|name| self.subscripted(name)).transpose()?)
            }
            Rule::problem => self.problem(tokens)?,
            Rule::redeclare => match self.statement(required(tokens))?.action {
                Action::Declare { declaration, .. } => Action::Declare { declaration, replace: true },
                other => other,
            },
            Rule::listing => self.listing(word, tokens)?,
            Rule::suffix_declaration => {
                self.names.declare_suffix(required(tokens).as_str());
                Action::Nothing
            }
            Rule::table => Action::Table(Arc::new(self.apart(|builder| builder.table(tokens))?)),
            Rule::transfer => {
                tokens.next();
                let name = self.subscripted(required(tokens))?;
                if word == "read" { Action::ReadTable(name) } else { Action::WriteTable(name) }
            }
            Rule::write => match optional(tokens, Rule::path).filter(|path| path.as_str() != "0") {
                Some(path) => Action::Export(self.path(path)?),
                None => Action::Nothing,
            },
            Rule::close => {
                let paths = std::iter::from_fn(|| optional(tokens, Rule::path)).map(|path| self.path(path));
                Action::Close(paths.collect::<Result<_>>()?)
            }
            _ if word == "end" => Action::EndOfFile,
            _ => Action::Quit,
        };
        match optional(tokens, Rule::redirection) {
            Some(redirection) => self.redirected(action, self.span(&keyword), redirection),
            None => Ok(action),
        }
    }

    fn redirected(&mut self, mut action: Action, span: Span, redirection: Pair<'_>) -> Result<Action> {
        let tokens = &mut tokens(redirection);
        let (appends, path) = (required(tokens).as_str() == ">>", self.path(required(tokens))?);
        // A file that is named after a dummy is chosen anew for each member.
        let each = match &mut action {
            Action::Output { over, .. } => {
                over.take_if(|over| path.mentions(over.first_slot..over.first_slot + over.dimension))
            }
            _ => None,
        };
        let action = Action::Redirected { statement: Box::new(Statement { span, action }), path, appends };
        Ok(match each {
            Some(indexing) => Action::For { label: None, indexing, body: vec![Statement { span, action }] },
            None => action,
        })
    }

    fn problem(&mut self, tokens: &mut Tokens<'_>) -> Result<Action> {
        let Some(name) = optional(tokens, Rule::subscripted) else { return Ok(Action::Recall(None)) };
        let (name, braces) = (self.subscripted(name)?, optional(tokens, Rule::braces));
        let is_indexed = braces.is_some();
        let rest = |builder: &mut Self| {
            let over = braces.map(|braces| builder.indexing(braces)).transpose()?;
            let members = optional(tokens, Rule::colon).map(|_| builder.items(tokens, Rule::output_target));
            Ok(Action::Problem(Arc::new(NamedProblem { name, over, members: members.transpose()? })))
        };
        if is_indexed { self.apart(rest) } else { self.scoped(rest) }
    }

    fn label(&mut self, tokens: &mut Tokens<'_>) -> Option<Symbol> {
        optional(tokens, Rule::name).map(|name| self.intern(&name))
    }

    fn assignment(&mut self, word: &str, tokens: &mut Tokens<'_>) -> Result<Assignment> {
        let over = optional(tokens, Rule::braces).map(|braces| self.indexing(braces)).transpose()?;
        let target = self.reference(required(tokens))?;
        if !matches!(target.form, Form::Reference(_) | Form::Builtin(super::Builtin::Entry(_), ..)) {
            return Err(Error::at(target.span, format!("`{word}` needs a declared name here")));
        }
        let value = optional(tokens, Rule::assign).map(|_| self.expression(required(tokens))).transpose()?;
        Ok(Assignment { verb: verb(word), over, target, value })
    }

    fn block(&mut self, block: Pair<'_>) -> Result<Vec<Statement>> {
        let statements = block.into_inner().filter(|inner| inner.as_rule() != Rule::close_brace);
        statements.map(|statement| self.statement(statement)).collect()
    }

    fn looping(&mut self, tokens: &mut Tokens<'_>) -> Result<Action> {
        let label = self.label(tokens);
        let indexing = optional(tokens, Rule::braces).map(|braces| self.indexing(braces)).transpose()?;
        let before = self.loop_test(tokens)?;
        self.loops.push(label);
        let body = self.block(required(tokens))?;
        self.loops.pop();
        Ok(match indexing {
            Some(indexing) => Action::For { label, indexing, body },
            None => Action::Repeat { label, before, body, after: self.loop_test(tokens)? },
        })
    }

    /// The condition for going on.
    fn loop_test(&mut self, tokens: &mut Tokens<'_>) -> Result<Option<Expression>> {
        let Some(mut test) = optional(tokens, Rule::test).map(super::tokens) else { return Ok(None) };
        let is_until = required(&mut test).as_str() == "until";
        let condition = self.expression(required(&mut test))?;
        Ok(Some(if is_until {
            Expression { span: condition.span, form: Form::Not(Box::new(condition)) }
        } else {
            condition
        }))
    }

    fn branch(&mut self, tokens: &mut Tokens<'_>) -> Result<Action> {
        let condition = self.expression(required(tokens))?;
        tokens.next();
        let then = self.block(required(tokens))?;
        let otherwise = tokens.nth(1).map(|block| self.block(block)).transpose()?.unwrap_or_default();
        Ok(Action::If { condition, then, otherwise })
    }

    fn jump(&mut self, keyword: &Pair<'_>, tokens: &mut Tokens<'_>) -> Result<Action> {
        let (word, label) = (keyword.as_str(), self.label(tokens));
        if self.loops.iter().any(|&around| label.is_none() || around == label) {
            return Ok(Action::Jump { label, leaves: word == "break" });
        }
        let which = label.map_or(String::new(), |label| format!(" named {}", self.names.symbols.text(label)));
        Err(Error::at(self.span(keyword), format!("`{word}` is not inside a loop{which}")))
    }

    fn output(&mut self, word: &str, tokens: &mut Tokens<'_>) -> Result<Action> {
        let style = match word {
            "display" => OutputStyle::Display,
            "print" => OutputStyle::Print,
            "csvdisplay" => OutputStyle::Csv,
            "expand" | "solexpand" => OutputStyle::Expand,
            _ => OutputStyle::Printf,
        };
        Ok(Action::Output { style, over: self.over(tokens)?, items: self.items(tokens, Rule::output_item)? })
    }

    fn items(&mut self, tokens: &mut Tokens<'_>, rule: Rule) -> Result<Vec<Expression>> {
        std::iter::from_fn(|| optional(tokens, rule)).map(|item| self.item(item)).collect()
    }

    pub(super) fn path(&mut self, path: Pair<'_>) -> Result<Expression> {
        let token = required(&mut tokens(path));
        self.primary(token.clone(), self.span(&token))
    }

    fn settings(&mut self, tokens: &mut Tokens<'_>) -> Result<Vec<(Symbol, Vec<Expression>)>> {
        let mut settings = Vec::new();
        while let Some(mut setting) = optional(tokens, Rule::setting).map(super::tokens) {
            let name = self.intern(&required(&mut setting));
            let parts = setting.filter(|part| part.as_rule() != Rule::close_parenthesis);
            settings
                .push((name, parts.map(|part| self.primary(part.clone(), self.span(&part))).collect::<Result<_>>()?));
        }
        Ok(settings)
    }

    fn listing(&mut self, word: &str, tokens: &mut Tokens<'_>) -> Result<Action> {
        let listing = match word {
            "reset" if tokens.peek().is_some_and(|next| matches!(next.as_str(), "option" | "options")) => {
                return Ok(Action::Nothing);
            }
            "reset" => Listing::Reset,
            "delete" => Listing::Delete,
            "purge" => Listing::Purge,
            "show" => Listing::Show,
            _ if word.starts_with("reset") => Listing::ResetData,
            _ => Listing::UpdateData,
        };
        let names = std::iter::from_fn(|| optional(tokens, Rule::name)).map(|name| self.declared(&name));
        Ok(Action::Listing(listing, names.collect::<Result<_>>()?))
    }
}

fn verb(word: &str) -> Verb {
    match word {
        "let" => Verb::Let,
        "fix" => Verb::Fix,
        "unfix" => Verb::Unfix,
        "drop" => Verb::Drop,
        "restore" => Verb::Restore,
        _ => Verb::Objective,
    }
}

fn refusal(word: &str, span: Span) -> Error {
    let (cause, help) = match word {
        "function" | "load" | "unload" | "call" => {
            return Error::at(span, format!("imported functions (`{word}`) are not supported"))
                .with_help("write the formula in the model; data is loaded by `load NAME from \"FILE\";`");
        }
        "shell" => ("is refused: a model never starts a program", "run the program before or after proxal"),
        "remove" => ("is refused: a model never deletes a file", "`> FILE` begins a file anew after `close FILE;`"),
        _ => ("is not supported", "remove this statement"),
    };
    Error::at(span, format!("`{word}` {cause}")).with_help(help)
}
