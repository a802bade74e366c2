//! The model, its imports, its types and its variables.

use super::{Parser, Token, beyond};
use crate::equations::syntax::{
    Checked, Declaration, Expression, Model, Name, Prefix, mistake, unsupported,
};

impl Parser<'_> {
    pub(super) fn model(&mut self) -> Checked<Model> {
        if self.takes("within") && !self.takes(";") {
            self.name("a package")?;
            self.expect(";")?;
        }
        if !["model", "block", "class"].into_iter().any(|keyword| self.takes(keyword)) {
            return Err(self.expected("`model`"));
        }
        let name = self.word("the model's name")?.text;
        let mut model = Model { name, description: self.description(), ..Model::default() };
        while !self.takes("end") {
            if self.takes("equation") {
                model.equations.extend(self.equations()?);
            } else if self.sees("initial") {
                self.advance();
                self.expect("equation")?;
                model.initial_equations.extend(self.equations()?);
            } else if !self.takes("public") && !self.takes("protected") {
                self.element(&mut model)?;
                self.expect(";")?;
            }
        }
        if !self.takes(&model.name) {
            return Err(self.expected(&format!("`end {};`", model.name)));
        }
        self.expect(";")?;
        Ok(Model { experiment: std::mem::take(&mut self.experiment), ..model })
    }

    fn element(&mut self, model: &mut Model) -> Checked {
        if self.annotation()? {
            Ok(())
        } else if self.takes("import") {
            self.import(&mut model.imports)
        } else if self.takes("type") {
            let name = self.word("the type's name")?;
            self.expect("=")?;
            let (ty, attributes) = (self.name("a type")?, self.attributes()?);
            model.types.push(Declaration { name, ty, attributes, ..Declaration::default() });
            self.comment().map(drop)
        } else if self.sees("model") || self.sees("block") {
            Err(unsupported(self.span(), "models within a model"))
        } else {
            self.variables(&mut model.variables)
        }
    }

    fn import(&mut self, imports: &mut Vec<(String, Name)>) -> Checked {
        let name = self.name("a name")?;
        if self.takes("=") {
            imports.push((name.text, self.name("a name")?));
        } else if !self.takes(".") {
            imports.push((name.text.rsplit('.').next().unwrap_or_default().to_owned(), name));
        } else if self.takes("*") {
            imports.push(("*".to_owned(), name));
        } else {
            self.expect("{")?;
            for Name { text, span } in self.list("}", |this| this.word("a name"))? {
                imports.push((text.clone(), Name { text: format!("{}.{text}", name.text), span }));
            }
        }
        self.comment().map(drop)
    }

    /// `parameter Real a = 1, b = 2`.
    fn variables(&mut self, variables: &mut Vec<Declaration>) -> Checked {
        let (is_final, is_discrete) = (self.takes("final"), self.takes("discrete"));
        let prefixes = [
            ("constant", Prefix::Constant),
            ("parameter", Prefix::Parameter),
            ("input", Prefix::Input),
            ("output", Prefix::Output),
        ];
        let prefix =
            prefixes.into_iter().find(|(word, _)| self.takes(word)).map_or(Prefix::None, |it| it.1);
        let ty = self.name("a declaration, `equation` or `end`")?;
        if self.sees("=") || self.sees("(") {
            return Err(self
                .expected("a variable's name")
                .help("equations come after the word `equation`"));
        }
        loop {
            if let Token::Word(word) = self.peek()
                && beyond(word).is_some()
            {
                return Err(mistake(
                    self.span(),
                    format!("`{word}` is a keyword of Modelica, and cannot name a variable"),
                ));
            }
            let (name, attributes) = (self.word("a variable's name")?, self.attributes()?);
            let binding = if self.takes("=") { Some(self.expression()?) } else { None };
            if self.sees("if") {
                return Err(unsupported(self.span(), "conditional components"));
            }
            let (description, ty) = (self.comment()?, ty.clone());
            variables.push(Declaration {
                name,
                prefix,
                is_discrete,
                is_final,
                ty,
                attributes,
                binding,
                description,
            });
            if !self.takes(",") {
                return Ok(());
            }
        }
    }

    fn attributes(&mut self) -> Checked<Vec<(Name, Expression)>> {
        if !self.takes("(") {
            return Ok(Vec::new());
        }
        self.list(")", |this| {
            this.takes("final");
            let name = this.name("an attribute such as `start`")?;
            if this.sees("(") {
                return Err(unsupported(&name.span, "components and their modifiers"));
            }
            this.expect("=")?;
            let value = this.expression()?;
            this.description();
            Ok((name, value))
        })
    }
}
