//! Coherent structures as BDDs, and the bootstrap of their reliability.

#[pyo3::pymodule(submodule)]
pub mod functions {
    use lifeband_core::cancel::Cancel;
    use lifeband_core::systems::components::{Bootstrap, Component, Scheme, Statistic};
    use lifeband_core::systems::structures::STACK_A_COMPONENT;
    use lifeband_core::systems::structures::bdd::{Diagram, Node};
    use lifeband_core::systems::structures::compile::compile;
    use lifeband_core::systems::structures::cut_sets::minimal_cut_sets;
    use lifeband_core::systems::structures::gates::Gate;
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::convert::{
        Array, Flags, Floats, NewFloats, Resampling, detached, optional, to_python,
    };
    use crate::long_work::{interruptible, interruptible_with_stack};

    type NewNodes<'py> = (Bound<'py, PyArray1<u32>>, u32);

    /// Fewer visits to nodes than this take a few milliseconds, and need no watch for Ctrl-C.
    const BRIEF: usize = 1 << 22;

    /// The fields of a Python `Diagram`.
    #[derive(FromPyObject)]
    struct DiagramArrays<'py> {
        n_components: usize,
        nodes: Array<'py, u32>,
        root: usize,
    }

    impl DiagramArrays<'_> {
        fn diagram(&self) -> PyResult<Diagram<'_>> {
            let nodes = self.nodes.as_slice()?.as_chunks().0;
            Diagram::new(self.n_components, nodes, self.root).map_err(to_python)
        }

        /// Runs `work`, which goes through the diagram once for each column of `rows`.
        fn passes<T: Send>(
            &self,
            py: Python<'_>,
            rows: &[f64],
            work: impl FnOnce(Diagram, &Cancel) -> lifeband_core::Result<T> + Send,
        ) -> PyResult<T> {
            let (diagram, points) = (self.diagram()?, rows.len() / self.n_components);
            match diagram.slots().saturating_mul(points) < BRIEF {
                true => detached(py, points, || work(diagram, &Cancel::default())),
                false => interruptible(py, points, |cancel| work(diagram, cancel)),
            }
        }
    }

    fn flattened(py: Python<'_>, (nodes, root): (Vec<Node>, u32)) -> NewNodes<'_> {
        (nodes.into_flattened().into_pyarray(py), root)
    }

    #[pyfunction]
    fn compile_structure(
        py: Python<'_>,
        n_components: usize,
        gates: Vec<(usize, Vec<usize>)>,
        top: usize,
        keep_order: bool,
        node_limit: usize,
    ) -> PyResult<NewNodes<'_>> {
        let gates: Vec<Gate> = gates
            .into_iter()
            .map(|(needed, inputs)| Gate { needed, inputs })
            .collect();
        // Each link is copied for every order of the variables that is tried.
        let rows = 4 * gates
            .iter()
            .map(|gate| 1 + gate.inputs.len())
            .sum::<usize>();
        let nodes =
            interruptible_with_stack(py, rows, n_components * STACK_A_COMPONENT, |cancel| {
                compile(n_components, &gates, top, keep_order, node_limit, cancel)
            })?;
        Ok(flattened(py, nodes))
    }

    #[pyfunction]
    fn cut_set_family<'py>(
        py: Python<'py>,
        diagram: DiagramArrays<'py>,
        node_limit: usize,
    ) -> PyResult<NewNodes<'py>> {
        let (components, diagram) = (diagram.n_components, diagram.diagram()?);
        let family =
            interruptible_with_stack(py, components, components * STACK_A_COMPONENT, |cancel| {
                minimal_cut_sets(diagram, node_limit, cancel)
            })?;
        Ok(flattened(py, family))
    }

    #[pyfunction]
    fn evaluate_structure<'py>(
        py: Python<'py>,
        diagram: DiagramArrays<'py>,
        works: Floats<'py>,
        fails: Floats<'py>,
        with_importance: bool,
    ) -> PyResult<[NewFloats<'py>; 3]> {
        let (works, fails) = (works.as_slice()?, fails.as_slice()?);
        let found = diagram.passes(py, works, |diagram, cancel| {
            diagram.evaluate(works, fails, with_importance, cancel)
        })?;
        let columns = [found.reliability, found.unreliability, found.importance];
        Ok(columns.map(|column| column.into_pyarray(py)))
    }

    #[pyfunction]
    fn system_lives<'py>(
        py: Python<'py>,
        diagram: DiagramArrays<'py>,
        lives: Floats<'py>,
    ) -> PyResult<NewFloats<'py>> {
        let lives = lives.as_slice()?;
        let found = diagram.passes(py, lives, |diagram, cancel| diagram.lives(lives, cancel))?;
        Ok(found.into_pyarray(py))
    }

    /// The fields of a Python `Bins`.
    #[derive(FromPyObject)]
    struct Bins<'py> {
        steps: Array<'py, u32>,
        exits: Array<'py, u32>,
        entries: Option<Array<'py, u32>>,
        counts: Option<Floats<'py>>,
        reliability: Floats<'py>,
    }

    impl Bins<'_> {
        fn component(&self) -> PyResult<Component<'_>> {
            Ok(Component {
                steps: self.steps.as_slice()?,
                exits: self.exits.as_slice()?,
                entries: self.entries.as_ref().map(Array::as_slice).transpose()?,
                counts: optional(&self.counts)?,
                reliability: self.reliability.as_slice()?,
            })
        }
    }

    /// Told apart by their types. `None` stands for separate tests.
    #[derive(FromPyObject)]
    enum Endings<'py> {
        Systems(Array<'py, u32>, Flags),
        Components(Array<'py, u32>, Floats<'py>, bool),
    }

    #[derive(FromPyObject)]
    enum Wanted<'py> {
        Reliability(Array<'py, u32>),
        Quantile(f64, f64),
        Mean(f64),
    }

    #[pyfunction]
    fn bootstrap_system<'py>(
        py: Python<'py>,
        diagram: DiagramArrays<'py>,
        ages: Floats<'py>,
        components: Vec<Bins<'py>>,
        endings: Option<Endings<'py>>,
        wanted: Wanted<'py>,
        resampling: Resampling,
    ) -> PyResult<NewFloats<'py>> {
        let scheme = match &endings {
            Some(Endings::Systems(ends, failed)) => Scheme::Systems {
                ends: ends.as_slice()?,
                failed: &failed.0,
            },
            Some(Endings::Components(ends, watched, rounded)) => Scheme::Components {
                ends: ends.as_slice()?,
                watched: watched.as_slice()?,
                rounded: *rounded,
            },
            None => Scheme::Separate,
        };
        let statistic = match wanted {
            Wanted::Reliability(ref ranks) => Statistic::Reliability(ranks.as_slice()?),
            Wanted::Quantile(target, slack) => Statistic::Quantile { target, slack },
            Wanted::Mean(limit) => Statistic::Mean(limit),
        };
        let bootstrap = Bootstrap {
            diagram: diagram.diagram()?,
            ages: ages.as_slice()?,
            components: components
                .iter()
                .map(Bins::component)
                .collect::<PyResult<_>>()?,
            scheme,
        };
        let (rows, plan) = (bootstrap.ages.len(), resampling.into());
        let values = interruptible(py, rows, |cancel| bootstrap.run(&statistic, plan, cancel))?;
        Ok(values.into_pyarray(py))
    }
}
