_target_: tkus.TKUSPlus
threads: 1 # as the other algorithms have, so that times compare
