//! Starts a function's variables and `out` parameters at zero, as WebGL does. Many shaders lean on it.
//! Where one is set before it is read, a driver drops the zero.

use crate::shader::text::syntax::{Function, Variables, is_basic_type};
use crate::shader::text::tokens::{Token, nesting, split};

pub fn zero_locals(item: &[Token], function: &Function) -> Vec<Token> {
    let mut out = item[..=function.body.start].to_vec();
    for parameter in split(&function.parameters, ",").filter_map(Variables::parse).filter(|found| found.has("out")) {
        if let ([ty], [declarator]) = (parameter.ty, &parameter.declarators[..])
            && is_basic_type(ty)
            && declarator.suffix.is_empty()
        {
            out.extend(item[function.body.start].becomes(&format!("{} = {}(0);", declarator.name.text, ty.text)));
        }
    }
    // The type of the declaration that is being read, and how deep in brackets it stands.
    let mut declaring: Option<(&Token, i32)> = None;
    let mut structure_depth: Option<i32> = None;
    let mut depth: i32 = 0;
    for index in function.body.start + 1..item.len() {
        let (earlier, before, token) = (&item[index - 2], &item[index - 1], &item[index]);
        let next = item.get(index + 1).unwrap_or(token);
        depth += nesting(token);
        out.push(token.clone());
        let starts_statement = before.is_any(&["{", "}", ";", ":"]) || (before.is("(") && earlier.is("for"));
        match declaring {
            _ if token.is("struct") => structure_depth = Some(depth),
            _ if structure_depth.is_some() => {
                structure_depth = structure_depth.filter(|&outer| depth > outer || !token.is("}"))
            }
            None if starts_statement && is_basic_type(token) && next.is_word() => declaring = Some((token, depth)),
            Some((_, own)) if depth == own && token.is(";") => declaring = None,
            Some((ty, own))
                if depth == own && (std::ptr::eq(before, ty) || before.is(",")) && next.is_any(&[",", ";"]) =>
            {
                out.extend(token.becomes(&format!("= {}(0)", ty.text)));
            }
            _ => {}
        }
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shader::text::tokens::{joined, lex};

    #[test]
    fn only_what_has_no_value_gets_a_zero() {
        let tokens = lex(
            "void f(out vec2 o, float k) { float a, b = g(k, k), c[2], d; struct S { int n; } s; for (int i; i < 2; i++) vec2(a, b); }",
            "",
        );
        assert_eq!(
            joined(&zero_locals(&tokens, &Function::parse(&tokens).unwrap())),
            "void f(out vec2 o, float k) { o = vec2(0); float a = float(0), b = g(k, k), c[2], d = float(0); struct S { int n; } s; \
             for (int i = int(0); i < 2; i++) vec2(a, b); }"
        );
    }
}
