//! Writing an expression out in the model's language.

use super::{Binary, Graph, Node, NodeId, Unary};

/// Deeper parts of a formula are left out, which also bounds the recursion.
const DEEPEST: usize = 200;
/// Enough to show any number that was typed, without the rounding errors of arithmetic.
const SHOWN_DIGITS: usize = 12;

/// How tightly a formula holds together; a part that binds more loosely than its place asks gets parentheses.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Condition,
    Sum,
    Product,
    Power,
    Atom,
}

/// A number with at most `digits` significant digits and no trailing zeros, as C's `%g` prints it.
pub(crate) fn number(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return if value.is_nan() {
            "NaN"
        } else if value > 0.0 {
            "Infinity"
        } else {
            "-Infinity"
        }
        .to_owned();
    }
    let rounded: f64 = format!("{:.*e}", digits.max(1) - 1, value + 0.0).parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || (1e-4..10f64.powi(digits.max(6) as i32)).contains(&rounded.abs());
    if is_plain { format!("{rounded}") } else { format!("{rounded:e}") }
}

impl Graph {
    /// The formula of `root`, cut short with `...` after about `longest` characters.
    pub fn formula<'a>(&self, root: NodeId, name: &dyn Fn(usize) -> &'a str, longest: usize) -> String {
        self.written(root, name, longest, SHOWN_DIGITS)
    }

    /// The same with every digit, or `None` if it would be cut short.
    #[cfg(feature = "cli")]
    pub fn exact_formula<'a>(&self, root: NodeId, name: &dyn Fn(usize) -> &'a str, longest: usize) -> Option<String> {
        let text = Some(self.written(root, name, longest, 17)).filter(|text| !text.contains("..."))?;
        Some(if text.starts_with("if ") { format!("({text})") } else { text })
    }

    fn written<'a>(&self, root: NodeId, name: &dyn Fn(usize) -> &'a str, longest: usize, digits: usize) -> String {
        let mut writer = Writer { graph: self, name, longest, digits, text: String::new(), depth: 0 };
        writer.write(root, Binding::Condition);
        writer.text
    }
}

struct Writer<'a, 'b> {
    graph: &'b Graph,
    name: &'b dyn Fn(usize) -> &'a str,
    longest: usize,
    digits: usize,
    text: String,
    depth: usize,
}

impl Writer<'_, '_> {
    fn binding(&self, id: NodeId) -> Binding {
        match self.graph.node(id) {
            Node::Constant(value) if value < 0.0 => Binding::Sum,
            Node::Sum { constant: 0.0, terms: [term] } if term.coefficient > 0.0 => Binding::Product,
            Node::Sum { .. } | Node::Quadratic(_) => Binding::Sum,
            Node::Unary(Unary::Power(-1.0), _) | Node::Binary(Binary::Product | Binary::Quotient | Binary::Mod, ..) => {
                Binding::Product
            }
            Node::Unary(Unary::Power(_), _) | Node::Binary(Binary::Power, ..) => Binding::Power,
            Node::Select { .. } | Node::Binary(Binary::Below | Binary::AtMost | Binary::Equal, ..) => {
                Binding::Condition
            }
            _ => Binding::Atom,
        }
    }

    fn is_full(&self) -> bool {
        self.text.len() >= self.longest
    }

    fn write(&mut self, id: NodeId, place: Binding) {
        if self.is_full() || self.depth >= DEEPEST {
            return self.text.push_str("...");
        }
        let is_wrapped = self.binding(id) < place;
        self.text.extend(is_wrapped.then_some('('));
        self.depth += 1;
        self.write_bare(id);
        self.depth -= 1;
        self.text.extend(is_wrapped.then_some(')'));
    }

    /// Writes each operand after its prefix, then `end`.
    fn write_parts(&mut self, parts: &[(&str, NodeId, Binding)], end: &str) {
        for &(prefix, operand, place) in parts {
            self.text.push_str(prefix);
            self.write(operand, place);
        }
        self.text.push_str(end);
    }

    fn write_bare(&mut self, id: NodeId) {
        use Binding::{Atom, Condition, Power, Product, Sum};
        match self.graph.node(id) {
            Node::Constant(value) => self.text.push_str(&number(value, self.digits)),
            Node::Variable(variable) => self.text.push_str((self.name)(variable)),
            Node::Sum { constant, terms } => self.write_sum(constant, terms),
            Node::Unary(Unary::Power(-1.0), a) => self.write_parts(&[("1/", a, Power)], ""),
            Node::Unary(Unary::Power(exponent), a) => {
                self.write_parts(&[("", a, Atom)], &format!("^{}", number(exponent, self.digits)))
            }
            Node::Unary(Unary::ExpRelative, a) => {
                self.write_parts(&[("((exp(", a, Condition), (") - 1)/", a, Power)], ")")
            }
            Node::Unary(Unary::Decimal(way, digits), a) => {
                self.write_parts(&[(&format!("{}(", way.name()), a, Condition)], &format!(", {digits})"))
            }
            Node::Call(function, operands) => {
                let opening = format!("{}(", function.name());
                let before = std::iter::once(&*opening).chain(std::iter::repeat(", "));
                self.write_parts(&Vec::from_iter(before.zip(operands).map(|(text, &a)| (text, a, Condition))), ")");
            }
            Node::Unary(operator, a) => self.write_parts(&[(&format!("{}(", operator.name()), a, Condition)], ")"),
            Node::Binary(Binary::Product, a, b) => self.write_parts(&[("", a, Product), ("*", b, Product)], ""),
            Node::Binary(Binary::Quotient, a, b) => self.write_parts(&[("", a, Product), ("/", b, Power)], ""),
            Node::Binary(Binary::Mod, a, b) => self.write_parts(&[("(", a, Product), (" mod ", b, Power)], ")"),
            Node::Binary(Binary::Power, a, b) => self.write_parts(&[("", a, Atom), ("^", b, Atom)], ""),
            Node::Binary(Binary::LogAddExp, a, b) => {
                self.write_parts(&[("log(exp(", a, Condition), (") + exp(", b, Condition)], "))")
            }
            Node::Binary(operator @ (Binary::Atan2 | Binary::Max | Binary::Min), a, b) => {
                self.write_parts(&[(&format!("{}(", operator.name()), a, Condition), (", ", b, Condition)], ")");
            }
            Node::Binary(operator, a, b) => {
                self.write_parts(&[("", a, Sum), (&format!(" {} ", operator.name()), b, Sum)], "")
            }
            Node::Select { condition, then, otherwise } => {
                self.write_parts(
                    &[("if ", condition, Condition), (" then ", then, Sum), (" else ", otherwise, Sum)],
                    "",
                );
            }
            Node::Quadratic(form) => self.write_form(form),
        }
    }

    fn write_sum(&mut self, constant: f64, terms: &[super::Expr]) {
        // `1 - x` reads better than `-x + 1`.
        let constant_leads = constant > 0.0 && terms.first().is_some_and(|term| term.coefficient < 0.0);
        if constant_leads {
            self.text.push_str(&number(constant, self.digits));
        }
        for (at, term) in terms.iter().enumerate() {
            if at > 0 && self.is_full() {
                return self.text.push_str(" + ...");
            }
            self.write_sign(term.coefficient, at == 0 && !constant_leads);
            if let Node::Unary(Unary::Power(-1.0), divisor) = self.graph.node(term.node) {
                self.write_parts(
                    &[(&format!("{}/", number(term.coefficient.abs(), self.digits)), divisor, Binding::Power)],
                    "",
                );
            } else {
                self.write_factor(term.coefficient);
                self.write(term.node, Binding::Product);
            }
        }
        if constant != 0.0 && !constant_leads {
            self.write_sign(constant, false);
            self.text.push_str(&number(constant.abs(), self.digits));
        }
    }

    fn write_form(&mut self, form: &super::Quadratic) {
        let (start, mut is_cut) = (self.text.len(), false);
        form.matrix.for_each_lower(|row, column, value| {
            is_cut |= self.is_full();
            if !is_cut {
                let (first, second) = ((self.name)(form.variables[column]), (self.name)(form.variables[row]));
                self.write_sign(value, self.text.len() == start);
                self.write_factor(if row == column { value } else { 2.0 * value });
                self.text.push_str(&if row == column { format!("{first}^2") } else { format!("{first}*{second}") });
            }
        });
        self.text.push_str(if is_cut {
            " + ..."
        } else if self.text.len() == start {
            "0"
        } else {
            ""
        });
    }

    fn write_sign(&mut self, coefficient: f64, is_first: bool) {
        self.text.push_str(match (coefficient < 0.0, is_first) {
            (true, true) => "-",
            (false, true) => "",
            (true, false) => " - ",
            (false, false) => " + ",
        });
    }

    fn write_factor(&mut self, coefficient: f64) {
        if coefficient.abs() != 1.0 {
            self.text.push_str(&number(coefficient.abs(), self.digits));
            self.text.push('*');
        }
    }
}
