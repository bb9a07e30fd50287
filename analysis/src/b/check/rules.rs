//! What the static check of B can report.

pub use crate::project::rules::{DUPLICATE_COMPONENT, INVALID_LINK, LINK_CYCLE};

crate::rules! {
    MISSING_DEPENDENCY = "missing-dependency", Warning,
        "A linked component needs, directly or through others, one that is missing. The message \
         names the chain; the error stands at its last link.";
    FILE_NAME = "file-name", Error,
        "A component lives in a file of its own name, whose extension is `.mch`, `.ref`, `.imp` or \
         `.sys` according to its kind. In the `prob` dialect another name is a warning, and any \
         extension will do.";
    DUPLICATE_LINK = "duplicate-link", Error,
        "A component has one link at most to an instance, and includes an instance along one path \
         only. A second copy needs a prefix of its own.";
    MISSING_SEES = "missing-sees", Error,
        "A refinement must see every instance that its abstraction sees.";
    IMPORTED_TWICE = "imported-twice", Error,
        "An instance is imported once in a whole import tree. Other modules that need it see it. \
         For a machine without variables or parameters this is a warning.";
    SEEN_POSITION = "seen-position", Error,
        "A seen instance must be imported by an ancestor of the seer in the import tree: it is a \
         sibling, an uncle or a great-uncle. Otherwise its state could change behind the seer's \
         back. This is a warning for a machine without variables or parameters, and for one that \
         EXTENDS brings in, unless a specification sees it and the importer's own specification \
         hides it.";
    VALUED_TWICE = "valued-twice", Error,
        "All instances of a machine share its constants and deferred sets, so one module must \
         choose their values. Two linked modules have the same machine, and their values for it \
         come from different implementations and are not written alike.";
    NOT_IMPORTED = "not-imported", Warning,
        "A complete project imports every instance that it sees. This is checked under the \
         configured root only.";

    CLAUSE_NOT_ALLOWED = "clause-not-allowed", Error,
        "This kind of component does not take this clause.";
    DUPLICATE_CLAUSE = "duplicate-clause", Error,
        "A clause appears once at most, under any of its names.";
    MISSING_CLAUSE = "missing-clause", Error,
        "Scalar parameters need CONSTRAINTS, constants need PROPERTIES, variables need INVARIANT \
         and INITIALISATION, and a refinement or an implementation needs REFINES.";
    SUBSTITUTION_NOT_ALLOWED = "substitution-not-allowed", Error,
        "This kind of component does not take this substitution. Atelier B's `Allow_...` resources \
         lift each ban.";
    INVALID_EVENT = "invalid-event", Error,
        "An event has no parameters, starts with BEGIN, SELECT without ELSE, ANY or an assignment, \
         and names events of its abstraction after `ref`. A WITNESS gives equalities for the \
         variables of the abstract ANY.";
    UNDETERMINED_TYPE_PARAMETER = "undetermined-type-parameter", Error,
        "The declaration of an operator depends only on the type parameters that its arguments and \
         its result have. An axiom holds at every type, so it names only the type parameters of \
         the operators that it applies.";
    UNSUPPORTED = "unsupported", Error,
        "The text is valid for ProB, but Balise gives this construct no meaning.";
    NONSTANDARD = "nonstandard", Warning,
        "The language manual forbids this, but Atelier B's front end lets it through, and its \
         meaning is clear.";
    TOO_LARGE = "too-large", Error,
        "A type or a number is far beyond any real use, and is refused.";

    UNKNOWN_NAME = "unknown-name", Error,
        "Neither this component nor one that it links to declares the name.";
    NAME_CLASH = "name-clash", Error,
        "Two things in one scope have one name, and no rule of homonymy makes them the same thing.";
    INVALID_NAME = "invalid-name", Error,
        "A declared name has no prefix, except where a refinement takes over a variable or an \
         operation so named.";
    SHORT_NAME = "short-name", Hint,
        "Atelier B's prover takes a name of one letter for a wildcard. Balise does not mind it.";
    HIDDEN_NAME = "hidden-name", Warning,
        "A parameter of an operation, or a VAR variable, hides a datum of the component. Atelier B \
         refuses some of these.";
    NOT_VISIBLE = "not-visible", Error,
        "The name exists, but the visibility rules hide it from this clause.";
    READ_ONLY = "read-only", Error,
        "Only the component's own variables, outputs and VAR variables can be written. The \
         variables of another machine change through its operations.";
    SEEN_IN_INVARIANT = "seen-in-invariant", Warning,
        "The invariant reads a seen variable, which the dialect or the settings allow. `prove` \
         then has to show that every operation of the seen machine keeps that invariant.";
    INVALID_BEFORE = "invalid-before", Error,
        "`x$0` stands in the predicate of `x :(P)` for a listed variable, or in a loop invariant \
         for a variable of the abstraction.";
    HOMONYM_MISMATCH = "homonym-mismatch", Error,
        "Two data that are glued by their name must have one type; two enumerated sets, the same \
         elements in the same order.";

    TYPE_MISMATCH = "type-mismatch", Error,
        "An expression does not have the type that its place demands.";
    UNTYPED = "untyped", Error,
        "A name must get its type before any other use: from a top-level conjunct `x : S`, `x <: \
         S`, `x <<: S` or `x = E`, or from its first assignment. The `prob` dialect infers types \
         from any use, in any order.";
    AMBIGUOUS_TYPE = "ambiguous-type", Error,
        "`{}`, `[]` and a record without labels take their type from their context, and here it \
         gives none.";
    EXPECTED_PREDICATE = "expected-predicate", Error, "A value stands where a predicate is needed.";
    EXPECTED_EXPRESSION = "expected-expression", Error,
        "A predicate stands where a value is needed. `bool(P)` is the value of a predicate.";
    STRING_DATUM = "string-datum", Error,
        "In Atelier B only the input of an operation can be a string.";
    INVALID_BINDER = "invalid-binder", Error,
        "`!` needs an implication, and LET needs one equality for each variable, whose right side \
         uses no later one.";
    WRONG_COUNT = "wrong-count", Error,
        "There are too many or too few arguments, results or values.";
    INVALID_CASE_LABEL = "invalid-case-label", Error,
        "The labels of a CASE are distinct integer literals, Booleans or enumerated elements.";

    WRITTEN_TWICE = "written-twice", Error,
        "One substitution writes a variable twice at once: on the left of one assignment or call, \
         or in two branches of `||`. Two branches may not both change one included instance \
         either.";
    READ_BEFORE_WRITE = "read-before-write", Error,
        "An output or a VAR variable takes its type from its first write, and is read before that.";
    UNASSIGNED = "unassigned", Warning,
        "A variable that has a type is read where some path, or every path, has not written it, or \
         an operation ends so with an output. Its value is arbitrary there. The branches of `||` \
         do not see one another's writes.";
    NOT_INITIALISED = "not-initialised", Error,
        "INITIALISATION must set every variable that the component owns.";
    UNUSED_VARIABLE = "unused-variable", Warning, "A VAR variable is never used.";

    SIGNATURE_MISMATCH = "signature-mismatch", Error,
        "A refinement repeats the parameters of its machine, and the inputs and outputs of each \
         operation, with their names and in their order.";
    UNKNOWN_OPERATION = "unknown-operation", Error,
        "No linked machine offers the operation that is called or promoted, or the abstraction \
         lacks the one that is refined.";
    MISSING_OPERATION = "missing-operation", Error,
        "An implementation defines or promotes every operation of its machine, and defines every \
         local operation.";
    RECURSIVE_OPERATION = "recursive-operation", Error,
        "A local operation calls itself, directly or through others.";
    INVALID_VALUATION = "invalid-valuation", Error,
        "VALUES gives one value to each deferred set and concrete constant, from data that already \
         have theirs.";
    MISSING_VALUATION = "missing-valuation", Error,
        "A deferred set or a concrete constant of the refinement chain gets no value, from VALUES \
         or by homonymy.";

    NOT_B0 = "not-b0", Error,
        "The code of an implementation, its VALUES and the arguments of its IMPORTS keep to B0, \
         the part of B that translates to a program.";
    NOT_B0_TYPE = "not-b0-type", Error,
        "A concrete datum of an implementation is a bounded scalar, an array or a record of those. \
         For the data of a seen or imported machine this is a warning.";
    ARRAY_MISMATCH = "array-mismatch", Error,
        "In B0, arrays that are assigned, compared or passed have domains that are written alike.";
}
