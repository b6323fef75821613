"""Which pairs of genes can E. coli not lose together? Every single and double knockout of cobra's core model."""

import ast

import cobra
import numpy as np

import fastlp

cell = cobra.io.load_model("textbook")  # Orth, Fleming and Palsson 2010; it comes with cobra
genes, reactions = [it.id for it in cell.genes], cell.reactions
model = fastlp.Model(
    [it.objective_coefficient for it in reactions],
    cobra.util.create_stoichiometric_matrix(cell),
    0,
    0,
    *np.transpose([it.bounds for it in reactions]),
    maximize=True,
    col_names=[it.id for it in reactions],
)


def holds(rule, active):
    """A reaction's rule, such as "a and (b or c)", in every scenario."""
    if isinstance(rule, ast.BoolOp):
        return (np.min if isinstance(rule.op, ast.And) else np.max)([holds(it, active) for it in rule.values], axis=0)
    return active[:, genes.index(rule.id)] if rule else np.ones(len(active))


def bounds(base, active):
    return base * np.column_stack([holds(it.gpr.body, active) for it in reactions])


study = fastlp.Study(model, {"active": np.ones(len(genes))}, {"lower:*": bounds, "upper:*": bounds})
without = 1 - np.eye(len(genes))
growth = np.nan_to_num(study.solve({"active": without[:, None] * without}).fun)  # (gene, gene)

is_essential = growth.diagonal() < 1e-6
is_lethal = (growth < 1e-6) & ~is_essential & ~is_essential[:, None]
print(f"{is_essential.sum()} of {len(genes)} genes are essential, and {is_lethal.sum() // 2} other pairs are lethal")
