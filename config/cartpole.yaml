# Gymnasium's CartPole, with no robot and no ROS: `dps learn cartpole`. It needs the gym extra.
task:
  name: gymnasium
  id: CartPole-v1

global:
  method: cma_es
  episodes: 1200
  rollouts: 4                # the starts are random, so each candidate gets several

online:
  method: cma_es
  episodes: 0                # there is no plant apart from the simulation; see `dps evaluate`
