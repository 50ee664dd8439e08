task: {name: "pendulum.py:Pendulum"}   # beside this file; or package.module:Class
policy: {name: linear, bound: 40}
simulation: {length: 1.0}
plant: {length: 1.2}
global: {method: cma_es, episodes: 300, rollouts: 3}
online: {method: line_search, episodes: 30, step: 2, noisy: true}
