//! How much of a computed value is rounding error.

use super::{Graph, Node, NodeId, Point};

impl Graph {
    /// A first-order bound on the error of every node's value, with the variables themselves taken as rounded.
    pub fn rounding_errors(&self, point: &Point<'_>) -> Vec<f64> {
        let mut errors: Vec<f64> = Vec::with_capacity(self.node_count());
        for id in self.ids() {
            let value = point.value(id);
            // An exact operand passes on no error, however steep the function.
            let passed =
                |slope: f64, a: NodeId| if errors[a.index()] > 0.0 { slope.abs() * errors[a.index()] } else { 0.0 };
            let inherited = match self.node(id) {
                Node::Constant(_) | Node::Variable(_) => 0.0,
                Node::Sum { constant, terms } => {
                    let own: f64 = terms.iter().map(|term| passed(term.coefficient, term.node)).sum();
                    (own + f64::EPSILON * constant.abs()) * (terms.len() as f64).sqrt()
                }
                Node::Unary(operator, a) => passed(operator.derivatives(point.value(a), value).0, a),
                Node::Binary(operator, a, b) => {
                    let [along_a, along_b] = operator.derivatives(point.value(a), point.value(b), value).first;
                    passed(along_a, a) + passed(along_b, b)
                }
                Node::Select { condition, then, otherwise } => {
                    passed(1.0, if point.value(condition) != 0.0 { then } else { otherwise })
                }
                Node::Call(function, operands) => operands
                    .iter()
                    .zip(function.slopes(&point.values_of(operands)))
                    .map(|(&a, slope)| passed(slope, a))
                    .sum(),
                Node::Quadratic(form) => {
                    let (mut total, x) = (0.0, |at: usize| point.value(self.variable(form.variables[at]).node));
                    form.matrix.for_each_lower(|row, column, entry| total += (entry * x(row) * x(column)).abs());
                    8.0 * f64::EPSILON * total
                }
            };
            errors.push(inherited + f64::EPSILON * value.abs());
        }
        errors
    }
}
