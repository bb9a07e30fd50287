//! From the lossless tree to the abstract syntax.

use rowan::{GreenNode, GreenToken, Language};
use text_size::TextRange;

use super::ast::*;
use super::{Hll, Parse, SyntaxKind as Kind, SyntaxNode, SyntaxToken};

impl Ast {
    /// Reads several files as one. Ranges are those of their texts put end to end, with a line feed
    /// after each.
    pub fn new(files: &[Parse]) -> Ast {
        let separator = GreenToken::new(Hll::kind_to_raw(Kind::Whitespace), "\n");
        let children: Vec<_> = files
            .iter()
            .flat_map(|file| [file.green.clone().into(), separator.clone().into()])
            .collect();
        let root = SyntaxNode::new_root(GreenNode::new(Hll::kind_to_raw(Kind::Model), children));
        let mut lowering = Lowering { arena: Arena::default(), ambiguities: Vec::new() };
        let items = root.children().flat_map(|file| lowering.sections(&file)).collect();
        Ast { items, arena: lowering.arena, ambiguities: lowering.ambiguities }
    }
}

struct Lowering {
    arena: Arena,
    ambiguities: Vec<(TextRange, Ambiguity)>,
}

/// The children of a node, taken in order. The node itself stands for any that are absent.
struct Children {
    parent: SyntaxNode,
    next: Option<SyntaxNode>,
}

impl Children {
    fn of(parent: &SyntaxNode) -> Self {
        Self { parent: parent.clone(), next: parent.first_child() }
    }

    fn take_if(&mut self, wanted: impl Fn(Kind) -> bool) -> Option<SyntaxNode> {
        let node = self.next.take_if(|node| node.kind() != Kind::Skipped && wanted(node.kind()))?;
        self.next = node.next_sibling();
        Some(node)
    }

    fn take_all(&mut self, wanted: impl Fn(Kind) -> bool) -> impl Iterator<Item = SyntaxNode> {
        std::iter::from_fn(move || self.take_if(&wanted))
    }

    fn any(&mut self) -> Option<SyntaxNode> {
        self.take_if(|_| true)
    }

    fn name(&mut self) -> Name {
        self.any().map_or_else(|| Name { text: "".into(), range: self.end() }, |node| name(&node))
    }

    fn end(&self) -> TextRange {
        TextRange::empty(self.parent.text_range().end())
    }
}

fn tokens(node: &SyntaxNode) -> impl Iterator<Item = SyntaxToken> + use<> {
    node.children_with_tokens()
        .filter_map(|element| element.into_token())
        .filter(|token| !token.kind().is_trivia())
}

fn first_kind(node: &SyntaxNode) -> Kind {
    tokens(node).next().map_or(Kind::End, |token| token.kind())
}

fn first_text(node: &SyntaxNode) -> smol_str::SmolStr {
    tokens(node).next().map(|token| token.text().into()).unwrap_or_default()
}

fn name(node: &SyntaxNode) -> Name {
    let text = if node.kind() == Kind::Name { first_text(node) } else { "".into() };
    Name { text, range: node.text_range() }
}

fn names(node: &SyntaxNode) -> Vec<Name> {
    node.children().map(|child| name(&child)).collect()
}

fn path(node: &SyntaxNode) -> Path {
    let absolute =
        node.first_child_or_token().is_some_and(|first| first.kind() == Kind::PathSeparator);
    let mut children = Children::of(node);
    let (mut namespaces, mut last) = (Vec::new(), children.name());
    while let Some(next) = children.any() {
        namespaces.push(std::mem::replace(&mut last, name(&next)));
    }
    Path { absolute, namespaces: namespaces.into(), name: last }
}

fn parameters(children: &mut Children) -> Vec<Parameters> {
    let group = |node: SyntaxNode| {
        let brackets =
            if first_kind(&node) == Kind::LeftParen { Brackets::Round } else { Brackets::Square };
        Parameters { brackets, names: names(&node), range: node.text_range() }
    };
    children.take_all(|kind| kind == Kind::Parameters).map(group).collect()
}

fn operator(kind: Kind) -> Option<Operator> {
    Some(match kind {
        Kind::Arrow => Operator::Implies,
        Kind::Equivalent => Operator::Equivalent,
        Kind::Xor => Operator::Xor,
        Kind::Or => Operator::Or,
        Kind::And => Operator::And,
        Kind::ShiftLeft => Operator::ShiftLeft,
        Kind::ShiftRight => Operator::ShiftRight,
        Kind::Plus => Operator::Add,
        Kind::Minus => Operator::Subtract,
        Kind::Star => Operator::Multiply,
        Kind::Slash => Operator::Divide,
        Kind::FloorSlash => Operator::FloorDivide,
        Kind::CeilingSlash => Operator::CeilingDivide,
        Kind::Percent => Operator::Remainder,
        Kind::Caret => Operator::Power,
        _ => return None,
    })
}

fn comparison(kind: Kind) -> Option<Comparison> {
    Some(match kind {
        Kind::Equal => Comparison::Equal,
        Kind::NotEqual => Comparison::NotEqual,
        Kind::Less => Comparison::Less,
        Kind::LessEqual => Comparison::LessEqual,
        Kind::Greater => Comparison::Greater,
        Kind::GreaterEqual => Comparison::GreaterEqual,
        _ => return None,
    })
}

fn quantifier(word: &str) -> Quantifier {
    match word {
        "ALL" | "CONJ" => Quantifier::All,
        "SOME" | "DISJ" => Quantifier::Some,
        "SUM" => Quantifier::Sum,
        "PROD" => Quantifier::Product,
        "$min" => Quantifier::Minimum,
        "$max" => Quantifier::Maximum,
        _ => Quantifier::Select,
    }
}

impl Lowering {
    fn sections(&mut self, parent: &SyntaxNode) -> Vec<Item> {
        let mut items = Vec::new();
        for section in parent.children().filter(|node| node.kind() == Kind::Section) {
            let keyword = first_kind(&section);
            for node in section.children() {
                self.item(keyword, &node, &mut |kind| {
                    items.push(Item { kind, range: node.text_range() })
                });
            }
        }
        items
    }

    fn item(&mut self, section: Kind, node: &SyntaxNode, add: &mut dyn FnMut(ItemKind)) {
        let children = &mut Children::of(node);
        match node.kind() {
            Kind::Namespace => {
                add(ItemKind::Namespace { name: children.name(), items: self.sections(node) })
            }
            Kind::Constant => {
                let type_ = self.next_type(children);
                add(ItemKind::Constant {
                    type_,
                    name: children.name(),
                    value: self.next(children),
                });
            }
            Kind::EnumDefinition | Kind::SortDefinition => {
                let values = children
                    .take_if(|kind| kind == Kind::Values)
                    .map(|node| names(&node))
                    .unwrap_or_default();
                let included =
                    children.take_all(|kind| kind == Kind::Path).map(|node| path(&node)).collect();
                add(match node.kind() {
                    Kind::EnumDefinition => ItemKind::Enum { name: children.name(), values },
                    _ => ItemKind::Sort { name: children.name(), values, included },
                });
            }
            Kind::TypeAlias | Kind::Declaration => {
                let base = match children.take_if(|kind| kind != Kind::Declarator) {
                    Some(base) => self.type_(&base),
                    None => self.add_type(TypeKind::Bool, node.text_range()),
                };
                for declarator in node.children().filter(|child| child.kind() == Kind::Declarator) {
                    add(self.declarator(section, &declarator, base));
                }
            }
            Kind::Definition => add(ItemKind::Definition(self.definition(node))),
            Kind::Statement => {
                let condition = self.next(children);
                add(match section {
                    Kind::OutputsKeyword => ItemKind::Output(condition),
                    Kind::ProofKeyword => ItemKind::Obligation(condition),
                    _ => ItemKind::Constraint {
                        condition,
                        initial: first_kind(node) == Kind::InitialKeyword,
                    },
                });
            }
            _ => {}
        }
    }

    fn declarator(&mut self, section: Kind, node: &SyntaxNode, base: TypeId) -> ItemKind {
        let children = &mut Children::of(node);
        let name = children.name();
        let suffixes = self.suffixes(children).into_iter().rev();
        let type_ = suffixes.fold(base, |inner, suffix| {
            self.add_type(TypeKind::Mapping(suffix, inner), node.text_range())
        });
        let role = match section {
            Kind::TypesKeyword => return ItemKind::Alias { name, type_ },
            Kind::InputsKeyword if first_kind(node) == Kind::InitialKeyword => Role::InitialInput,
            Kind::InputsKeyword => Role::Input,
            _ => Role::Declared,
        };
        ItemKind::Stream { name, type_, role }
    }

    fn definition(&mut self, node: &SyntaxNode) -> Definition {
        let children = &mut Children::of(node);
        let target = &mut Children::of(&children.any().unwrap_or_else(|| node.clone()));
        let targets =
            target.take_all(|kind| kind != Kind::Parameters).map(|node| name(&node)).collect();
        let first = Some(self.next(children));
        let (always, initial, next) = match (first_kind(node), self.optional(children)) {
            (Kind::InitialKeyword, _) => (None, first, None),
            (Kind::NextKeyword, _) => (None, None, first),
            (_, None) => (first, None, None),
            (_, second) => (None, first, second),
        };
        Definition { targets, parameters: parameters(target), always, initial, next }
    }

    fn suffixes(&mut self, children: &mut Children) -> Vec<Suffix> {
        let suffixes = children.take_all(|kind| matches!(kind, Kind::Dimensions | Kind::Domains));
        let suffix = |node: SyntaxNode| match node.kind() {
            Kind::Dimensions => Suffix::Dimensions(self.all(&mut Children::of(&node))),
            _ => Suffix::Domains(self.types(&node)),
        };
        suffixes.map(suffix).collect()
    }

    fn add_type(&mut self, kind: TypeKind, range: TextRange) -> TypeId {
        self.arena.types.push(Type { kind, range });
        TypeId(self.arena.types.len() as u32 - 1)
    }

    fn next_type(&mut self, children: &mut Children) -> TypeId {
        match children.any() {
            Some(node) => self.type_(&node),
            None => self.add_type(TypeKind::Missing, children.end()),
        }
    }

    fn types(&mut self, node: &SyntaxNode) -> Vec<TypeId> {
        node.children().map(|child| self.type_(&child)).collect()
    }

    fn type_(&mut self, node: &SyntaxNode) -> TypeId {
        let children = &mut Children::of(node);
        let kind = match node.kind() {
            Kind::BoolType => TypeKind::Bool,
            Kind::IntType => match children.any() {
                None => TypeKind::Int,
                Some(range) if range.kind() == Kind::Range => {
                    let bounds = &mut Children::of(&range);
                    TypeKind::Range(self.next(bounds), self.next(bounds))
                }
                Some(width) => {
                    let signed = tokens(node).any(|token| token.kind() == Kind::SignedKeyword);
                    TypeKind::Bits { signed, width: self.expression(&width) }
                }
            },
            Kind::TupleType => TypeKind::Tuple(self.types(node)),
            Kind::StructType => {
                let fields = node.children().map(|field| Children::of(&field));
                TypeKind::Struct(
                    fields.map(|mut field| (field.name(), self.next_type(&mut field))).collect(),
                )
            }
            Kind::FunctionType => {
                let mut domains = self.types(node);
                let result = domains.pop();
                result.map_or(TypeKind::Missing, |result| {
                    TypeKind::Mapping(Suffix::Domains(domains), result)
                })
            }
            Kind::ArrayType => {
                let element = self.next_type(children);
                self.suffixes(children)
                    .pop()
                    .map_or(TypeKind::Missing, |suffix| TypeKind::Mapping(suffix, element))
            }
            Kind::NamedType => {
                children.any().map_or(TypeKind::Missing, |node| TypeKind::Named(path(&node)))
            }
            _ => TypeKind::Missing,
        };
        self.add_type(kind, node.text_range())
    }

    fn add(&mut self, kind: ExpressionKind, range: TextRange) -> ExpressionId {
        self.arena.expressions.push(Expression { kind, range });
        ExpressionId(self.arena.expressions.len() as u32 - 1)
    }

    fn optional(&mut self, children: &mut Children) -> Option<ExpressionId> {
        children.any().map(|node| self.expression(&node))
    }

    fn next(&mut self, children: &mut Children) -> ExpressionId {
        self.optional(children).unwrap_or_else(|| self.add(ExpressionKind::Missing, children.end()))
    }

    fn all(&mut self, children: &mut Children) -> Vec<ExpressionId> {
        std::iter::from_fn(|| self.optional(children)).collect()
    }

    fn expression(&mut self, node: &SyntaxNode) -> ExpressionId {
        use ExpressionKind as E;
        let children = &mut Children::of(node);
        let kind = match node.kind() {
            Kind::Parenthesised => return self.next(children),
            Kind::Literal => match first_kind(node) {
                Kind::Integer => E::Integer(first_text(node)),
                kind => E::Bool(kind == Kind::TrueKeyword),
            },
            Kind::Path => E::Path(path(node)),
            Kind::Prefix if first_kind(node) == Kind::Tilde => E::Not(self.next(children)),
            Kind::Prefix => E::Negate(self.next(children)),
            Kind::Chain => self.chain(node),
            Kind::Membership => E::Member(self.next(children), self.domain(children)),
            Kind::Access => E::Access(self.next(children), self.accessors(children)),
            Kind::Next => E::Next(self.next(children)),
            Kind::Cast => E::Cast(self.next_type(children), self.next(children)),
            Kind::Collection => E::Collection(self.all(children)),
            _ => self.construct(node, children),
        };
        self.add(kind, node.text_range())
    }

    fn construct(&mut self, node: &SyntaxNode, children: &mut Children) -> ExpressionKind {
        use ExpressionKind as E;
        match node.kind() {
            Kind::Conditional => match &self.all(children)[..] {
                [pairs @ .., last] => E::If {
                    branches: pairs.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect(),
                    otherwise: *last,
                },
                [] => E::Missing,
            },
            Kind::Lambda => E::Lambda {
                shape: self.suffixes(children),
                parameters: parameters(children),
                body: self.next(children),
            },
            Kind::Pre => {
                let type_ = children.take_if(Kind::is_type).map(|node| self.type_(&node));
                E::Pre { type_, operand: self.next(children), initial: self.optional(children) }
            }
            Kind::Call => Builtin::named(&first_text(node))
                .map_or(E::Missing, |name| E::Call(name, self.all(children))),
            Kind::With => E::With {
                base: self.next(children),
                accessors: self.accessors(children),
                value: self.next(children),
            },
            Kind::Case => {
                let subjects = children
                    .take_all(|kind| kind != Kind::Row)
                    .map(|node| self.expression(&node))
                    .collect();
                E::Case {
                    subjects,
                    rows: children.take_all(|_| true).map(|row| self.row(&row)).collect(),
                }
            }
            Kind::Quantified => {
                let bounds =
                    children.take_all(|kind| kind == Kind::Bound).map(|bound| Children::of(&bound));
                let bounds =
                    bounds.map(|mut bound| (bound.name(), self.domain(&mut bound))).collect();
                let quantifier = quantifier(&first_text(node));
                E::Quantified {
                    quantifier,
                    bounds,
                    body: self.next(children),
                    default: self.optional(children),
                }
            }
            _ => E::Missing,
        }
    }

    fn chain(&mut self, node: &SyntaxNode) -> ExpressionKind {
        let first_operator = first_kind(node);
        let ambiguity = match first_operator {
            Kind::Arrow => node
                .children()
                .any(|child| {
                    child.kind() == Kind::Chain
                        && matches!(first_kind(&child), Kind::Equivalent | Kind::Xor)
                })
                .then_some(Ambiguity::ImplicationWithEquivalence),
            Kind::Caret => node
                .children()
                .any(|child| child.kind() == Kind::Prefix && child.next_sibling().is_some())
                .then_some(Ambiguity::NegatedPower),
            _ => None,
        };
        if let Some(ambiguity) = ambiguity {
            self.ambiguities.push((node.text_range(), ambiguity));
        }
        let children = &mut Children::of(node);
        let first = self.next(children);
        if let Some(comparison) = comparison(first_operator) {
            return ExpressionKind::Compare(comparison, first, self.next(children));
        }
        let operators = tokens(node).filter_map(|token| operator(token.kind()));
        ExpressionKind::Chain(
            first,
            operators.map(|operator| (operator, self.next(children))).collect(),
        )
    }

    fn domain(&mut self, children: &mut Children) -> Domain {
        let Some(node) = children.take_if(|kind| matches!(kind, Kind::Range | Kind::Items)) else {
            return Domain::Type(self.next_type(children));
        };
        let operands = &mut Children::of(&node);
        match node.kind() {
            Kind::Range => Domain::Range(self.next(operands), self.next(operands)),
            _ => Domain::Items(self.next(operands)),
        }
    }

    fn accessors(&mut self, children: &mut Children) -> Vec<Accessor> {
        let accessor = |node: SyntaxNode| {
            let operands = &mut Children::of(&node);
            let kind =
                match (node.kind(), tokens(&node).find(|token| token.kind() == Kind::Integer)) {
                    (Kind::IndexAccessor, _) => {
                        AccessorKind::Apply(Brackets::Square, self.all(operands))
                    }
                    (Kind::CallAccessor, _) => {
                        AccessorKind::Apply(Brackets::Round, self.all(operands))
                    }
                    (_, None) => AccessorKind::Field(operands.name()),
                    (_, Some(position)) => AccessorKind::Position(
                        digits(position.text())
                            .and_then(|(radix, digits)| {
                                usize::from_str_radix(&digits.replace('_', ""), radix).ok()
                            })
                            .unwrap_or(usize::MAX),
                    ),
                };
            Accessor { kind, range: node.text_range() }
        };
        let is_accessor =
            |kind| matches!(kind, Kind::FieldAccessor | Kind::IndexAccessor | Kind::CallAccessor);
        children.take_all(is_accessor).map(accessor).collect()
    }

    fn row(&mut self, node: &SyntaxNode) -> Row {
        let children = &mut Children::of(node);
        let pattern = |node: SyntaxNode| {
            let parts = &mut Children::of(&node);
            match parts.any() {
                None => Pattern::Any,
                Some(part) if part.kind().is_type() => {
                    Pattern::Typed(self.type_(&part), parts.any().map(|part| name(&part)))
                }
                Some(part) => Pattern::Value(self.expression(&part)),
            }
        };
        let patterns = children.take_all(|kind| kind == Kind::Pattern).map(pattern).collect();
        Row { patterns, result: self.next(children), range: node.text_range() }
    }
}
