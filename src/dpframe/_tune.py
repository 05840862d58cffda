import os, json
TUNE = dict(g_cost=0.7, g_potential=1.5, g_share=0.6, g_temp=0.15,
 t_cost=0.7, t_potential=1.5, t_share=0.8, t_hot=0.2, t_cold=0.07, t_mom=0.7, t_iter=80, t_step=0.7,
 c_cost=0.7, c_potential=2.5, c_share=0.2, c_temp=0.2, c_depot=-1, c_waste=0.0, c_far=0.0, c_finish=1.0, c_inherit=1, c_power=1.0, c_big=0.0, c_depotscale=1.0,
 v_cost=0.7, v_potential=1.5, v_share=0.8, v_temp=0.3, v_depot=0.3, v_wait=0.2)
TUNE.update(json.loads(os.environ.get("TUNE", "{}")))
for k,v in dict(first=16, upto=256, patience=4, cycle=3000, grow=2, t0=0.3, t1=0.03, adapt=0.0, loyal0=0.1, loyal1=0.3, kick=0.5, calm=2, noise=0.1, nbrs=5, warmth=1.0,
  recipes=[[1,30,10,40],[1,30,3,40],[2,30,2,40],[1,40,30,100],[0,25,1,40]]).items(): TUNE.setdefault(k,v)
